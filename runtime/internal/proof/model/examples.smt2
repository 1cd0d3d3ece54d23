; Counters to make examples of. Each runs a quarter slow, true, or a quarter fast,
; from any offset, and ticks once a microsecond.
;
; When z3 is asked for an example, these stand in for the unknowns of world.smt2.
; That keeps the search linear, and makes what it finds a run that could happen.

(declare-fun pace (Counter) Int)
(declare-fun offset (Counter) Real)

(define-fun ideal ((c Counter) (t Real)) Real
  (+ (offset c) (ite (< (pace c) 0) (* 0.75 t) (ite (> (pace c) 0) (* 1.25 t) t))))

(define-fun reading ((c Counter) (t Real)) Int (* 1000 (to_int (/ (ideal c t) 1000.0))))
(define-fun tolerance ((c Counter)) Drift (ite (= (pace c) 0) 0 250000))

; TestExampleCountersKeepPace checks this.
(define-fun alwaysKeepsPace ((c Counter)) Bool true)
