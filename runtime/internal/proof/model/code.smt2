; The arithmetic of package proof, function by function, over unbounded integers.
; agree_test.go checks that it gives what the Go code gives, and overflow.smt2 that
; 64 bits are enough. Epochs, runs, questions and bases are left to the Go tests.

(define-fun lesser ((a Int) (b Int)) Int (ite (< a b) a b))
(define-fun greater ((a Int) (b Int)) Int (ite (> a b) a b))
(define-fun minInt64 () Int (- 9223372036854775808))
(define-fun maxInt64 () Int 9223372036854775807)
(define-fun int64 ((a Int)) Bool (<= minInt64 a maxInt64))

; Go's / and % round towards zero, and SMT-LIB's div and mod downwards.
(define-fun quotient ((a Int) (b Int)) Int (ite (< a 0) (- (div (- a) b)) (div a b)))
(define-fun remainder ((a Int) (b Int)) Int (ite (< a 0) (- (mod (- a) b)) (mod a b)))

;;; drift.go

(define-sort Drift () Int)
(define-fun tick () Int 1000)
(define-fun maxSpan () Int 288230376151711744)
(define-fun maxDrift () Int 500000)
(define-fun million () Int 1000000)
(define-fun fast ((d Drift)) Int (+ million d))
(define-fun slow ((d Drift)) Int (- million d))

(define-fun roundUp ((rest Int) (den Int)) Int (ite (> rest 0) (+ rest (- den 1)) rest))

(define-fun scaleUp ((span Int) (num Int) (den Int)) Int
  (+ (* (quotient span den) num)
     (quotient (roundUp (* (remainder span den) num) den) den)))

(define-fun atMost ((d Drift) (span Int)) Int
  (let ((s (+ span tick)))
    (+ (ite (< s 0) (scaleUp s (slow d) (fast d)) (scaleUp s (fast d) (slow d)))
       tick)))

(define-fun atLeast ((d Drift) (span Int)) Int (- (atMost d (- span))))

(define-fun trueAtMost ((d Drift) (span Int)) Int
  (let ((s (+ span tick)))
    (ite (< s 0) (scaleUp s million (fast d)) (scaleUp s million (slow d)))))

(define-fun widening ((d Drift) (over Int)) Int (- (atMost d over) (atLeast d over)))

;;; interval.go

(declare-datatype Interval ((interval (earliest Int) (latest Int))))
(define-fun nothing () Interval (interval maxInt64 minInt64))
(define-fun isEmpty ((i Interval)) Bool (> (earliest i) (latest i)))

(define-fun holds ((i Interval) (j Interval)) Bool
  (and (<= (earliest i) (earliest j)) (<= (latest j) (latest i))))

(define-fun hull ((i Interval) (j Interval)) Interval
  (interval (lesser (earliest i) (earliest j)) (greater (latest i) (latest j))))

(define-fun overlap ((i Interval) (j Interval)) Interval
  (interval (greater (earliest i) (earliest j)) (lesser (latest i) (latest j))))

(declare-datatype Ages ((ages (least Int) (greatest Int))))
(define-fun noAges () Ages (ages maxInt64 minInt64))
(define-fun stated ((a Ages)) Bool (<= 0 (least a) (greatest a) maxSpan))

(define-fun agesHull ((a Ages) (b Ages)) Ages
  (ages (lesser (least a) (least b)) (greater (greatest a) (greatest b))))

;;; agent.go

(define-fun read ((before Int) (after Int) (staleness Int)) Interval
  (interval (- before (greater staleness 0)) after))

; Request.AgesOf is this too, with the reading at the stop's join for now.
(define-fun agesAt ((stamp Interval) (now Int)) Ages
  (let ((a (ages (- now (latest stamp)) (- now (earliest stamp)))))
    (ite (stated a) a noAges)))

(define-fun held ((since Int) (now Int)) Int (- now since))
(define-fun waited ((since Int) (now Int)) Int (greater (- (- now since) tick) 0))

;;; bracket.go

(declare-datatype Tracker ((tracker (known Bool) (at Int) (other Interval))))
(define-fun blank () Tracker (tracker false 0 (interval 0 0)))

(define-fun otherAt ((d Drift) (t Tracker) (now Int)) Interval
  (let ((span (- now (at t))))
    (interval (+ (earliest (other t)) (atLeast d span)) (+ (latest (other t)) (atMost d span)))))

; tracker.observe returns the first of these, and leaves the second behind.
(define-fun consistent ((d Drift) (t Tracker) (now Int) (seen Interval)) Bool
  (ite (known t) (not (isEmpty (overlap seen (otherAt d t now)))) true))

(define-fun observe ((d Drift) (t Tracker) (now Int) (seen Interval)) Tracker
  (tracker true now
    (ite (known t) (ite (consistent d t now seen) (overlap seen (otherAt d t now)) seen) seen)))

(define-fun answered ((d Drift) (asked Int) (now Int) (counter Int)) Interval
  (interval counter (+ counter (atMost d (- now asked)))))

(define-fun answer ((d Drift) (t Tracker) (asked Int) (now Int) (counter Int)) Tracker
  (let ((seen (answered d asked now counter)))
    (ite (consistent d t now seen) (observe d t now seen) blank)))

(define-fun expect ((d Drift) (t Tracker) (now Int)) Interval
  (ite (known t) (otherAt d t now) nothing))

;;; leg.go

(define-fun narrow ((i Interval) (by Interval)) Interval
  (ite (isEmpty (overlap i by)) i (overlap i by)))

; The joins of Leg.Back. trusted says that no waiter is a stranger or a suspect.
(define-fun back ((d Drift) (start Int) (now Int) (sum Int) (trusted Bool)) Interval
  (ite (and (> sum 0) (<= sum maxSpan) trusted)
       (narrow (interval start now) (interval start (- now (atLeast d sum))))
       (interval start now)))

; Return.Join, in two steps. The bracket was made under the allowance e.
(define-fun afterHold ((d Drift) (start Int) (joins Interval) (hold Int)) Interval
  (ite (and (> hold 0) (<= hold maxSpan))
       (narrow joins (interval (+ start (atLeast d hold)) (latest joins)))
       joins))

(define-fun join ((d Drift) (start Int) (joins Interval) (hold Int) (e Drift) (bracket Interval)) Interval
  (let ((i (afterHold d start joins hold)))
    (ite (>= e d) (narrow i bracket) i)))

;;; request.go

(define-fun place ((d Drift) (joined Interval) (a Ages)) Interval
  (ite (stated a)
       (interval (- (earliest joined) (atMost d (greatest a))) (- (latest joined) (atLeast d (least a))))
       nothing))

(define-fun admit ((admitted Interval) (placed Interval)) Interval (hull admitted placed))

(define-fun sinceStart ((d Drift) (start Int) (i Interval)) Interval
  (interval (- (trueAtMost d (- start (earliest i)))) (trueAtMost d (- (latest i) start))))

(define-fun guarantee ((d Drift) (start Int) (i Interval)) Int
  (let ((since (sinceStart d start i))) (- (latest since) (earliest since))))

(define-fun onWall ((d Drift) (start Int) (wall Int) (i Interval)) Interval
  (let ((since (sinceStart d start i))) (interval (+ wall (earliest since)) (+ wall (latest since)))))
