; What is assumed of counters. True time is a real number of nanoseconds, which no
; program can read. Nothing here is asserted: each theorem names what it needs.

; A Counter is one host's counter in one epoch. pod is the first pod's.
(define-sort Counter () Int)
(declare-fun pod () Counter)

; At each true time a counter has an ideal value, and shows a reading.
(declare-fun ideal (Counter Real) Real)
(declare-fun reading (Counter Real) Int)

; How far a counter within the allowance d can stray from true time during dt. d is
; a Real here, since products are decidable over the reals and not over the integers.
(define-fun stray ((d Real) (dt Real)) Real
  (* (/ d 1000000.0) (ite (< dt 0.0) (- dt) dt)))

; From s to t the counter keeps pace, at whatever changing rate. Its readings never
; go back, and lag the ideal value by less than a microsecond.
(define-fun keepsPace ((d Drift) (c Counter) (s Real) (t Real)) Bool
  (and (<= (- (stray d (- t s))) (- (- (ideal c t) (ideal c s)) (- t s)) (stray d (- t s)))
       (=> (<= s t) (<= (reading c s) (reading c t)))
       (<= (reading c s) (ideal c s)) (< (ideal c s) (+ (reading c s) 1000))
       (<= (reading c t) (ideal c t)) (< (ideal c t) (+ (reading c t) 1000))))

; Each counter has a tolerance of its own, to which it keeps at all times.
(declare-fun tolerance (Counter) Drift)
(define-fun alwaysKeepsPace ((c Counter)) Bool
  (forall ((s Real) (t Real)) (keepsPace (tolerance c) c s t)))

(define-fun allowance ((d Real)) Bool (<= 0 d maxDrift))

; The assumption of the guarantee: the counter c is within the allowance d.
(define-fun within ((d Drift) (c Counter)) Bool
  (and (allowance d) (<= 0 (tolerance c) d) (alwaysKeepsPace c)))

; The interval holds what the first pod's counter showed at the true time t.
(define-fun during ((i Interval) (t Real)) Bool (<= (earliest i) (reading pod t) (latest i)))

; Some counter within the allowance could have shown no more than span, give or take a
; tick, over the true time dt. That is all that two readings tell; both may be negative.
(define-fun limits ((d Drift) (span Int) (dt Real)) Bool (<= (- dt (stray d dt)) (+ span 1000)))
