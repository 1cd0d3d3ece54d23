; No int64 overflows. For each function f of code.smt2, (f.fits ...) says that every
; sum, difference and product on the path that f takes is an int64. It is derived
; from the text of f, so none can be forgotten.

; The ranges: a counter reads within 2^59 ns (18 years) of zero, and a wall clock
; within 2^62 ns of 1970 (until 2116). Ages, holds, waits and brackets come over the
; network, and may be anything.
(define-fun raw ((r Int)) Bool (<= (abs r) (* 2 maxSpan)))
(define-fun wallTime ((w Int)) Bool (<= (abs w) 4611686018427387904))

(define-fun rawInterval ((i Interval)) Bool (and (raw (earliest i)) (raw (latest i)) (not (isEmpty i))))

(define-fun scaleUp-fits ((span Int) (num Int) (den Int)) Bool (!
  (=> (and (<= (abs span) 2305843009213693952) (<= 0 num 1500000) (<= 500000 den 1500000))
      (scaleUp.fits span num den))
  :open (scaleUp.fits)
  :by ((division span den)
       (division (roundUp (* (remainder span den) num) den) den)
       (product-is-small (remainder span den) num)
       (product-is-small (quotient span den) num)
       (quotient-is-small (quotient span den) den (abs span))
       (quotient-is-small (quotient (roundUp (* (remainder span den) num) den) den) den
         (abs (roundUp (* (remainder span den) num) den))))))

(define-fun atMost-fits ((d Drift) (span Int)) Bool (!
  (=> (and (allowance d) (<= (abs span) (* 7 maxSpan)))
      (and (atMost.fits d span)
           (ite (< (+ span tick) 0)
                (<= (* 3 span) (atMost d span) tick)
                (<= tick (atMost d span) (+ (* 3 span) (* 4 tick))))))
  :by ((scaleUp-fits (+ span tick) (slow d) (fast d))
       (scaleUp-fits (+ span tick) (fast d) (slow d))
       (scaleUp-is-near (+ span tick) (slow d) (fast d))
       (scaleUp-is-near (+ span tick) (fast d) (slow d)))))

(define-fun trueAtMost-fits ((d Drift) (span Int)) Bool (!
  (=> (and (allowance d) (<= (abs span) (+ (* 7 maxSpan) million)))
      (and (trueAtMost.fits d span) (<= (abs (trueAtMost d span)) (* 2 (abs (+ span tick))))))
  :by ((scaleUp-fits (+ span tick) million (fast d))
       (scaleUp-fits (+ span tick) million (slow d))
       (scaleUp-is-near (+ span tick) million (fast d))
       (scaleUp-is-near (+ span tick) million (slow d)))))

(define-fun widening-fits ((d Drift) (over Int)) Bool (!
  (=> (and (allowance d) (raw over)) (widening.fits d over))
  :by ((atMost-fits d over) (atMost-fits d (- over)))))

(define-fun agent-fits ((before Int) (after Int) (staleness Int) (now Int)) Bool (!
  (=> (and (raw before) (raw after) (raw now) (<= staleness (* 16 maxSpan)))
      (and (read.fits before after staleness) (agesAt.fits (read before after staleness) now)
           (held.fits before now) (waited.fits before now)))))

;;; Trackers, by induction

(define-fun seenInRange ((i Interval)) Bool
  (let ((most (+ (* 14 maxSpan) million)))
    (and (<= (abs (earliest i)) most) (<= (abs (latest i)) most))))

(define-fun trackerInRange ((k Tracker)) Bool (=> (known k) (and (raw (at k)) (seenInRange (other k)))))

(define-fun tracker-begins-in-range ((k Tracker)) Bool (! (=> (= k blank) (trackerInRange k))))

(define-fun observe-fits ((d Drift) (k Tracker) (now Int) (seen Interval)) Bool (!
  (=> (and (allowance d) (trackerInRange k) (raw now) (seenInRange seen))
      (and (expect.fits d k now) (consistent.fits d k now seen) (observe.fits d k now seen)
           (trackerInRange (observe d k now seen))))
  :by ((atMost-fits d (- now (at k))) (atMost-fits d (- (at k) now)))))

(define-fun answer-fits ((d Drift) (k Tracker) (asked Int) (now Int) (counter Int)) Bool (!
  (=> (and (allowance d) (trackerInRange k) (raw asked) (raw now) (raw counter))
      (and (answer.fits d k asked now counter) (trackerInRange (answer d k asked now counter))))
  :by ((atMost-fits d (- now asked))
       (observe-fits d k now (answered d asked now counter)))))

;;; Requests. Each theorem gives the range that the next one takes.

(define-fun back-fits ((d Drift) (start Int) (now Int) (sum Int) (trusted Bool)) Bool (!
  (=> (and (allowance d) (rawInterval (interval start now)))
      (and (back.fits d start now sum trusted) (rawInterval (back d start now sum trusted))))
  :by ((atMost-fits d (- sum)))))

(define-fun join-fits ((d Drift) (start Int) (joins Interval) (hold Int) (e Drift) (bracket Interval)) Bool (!
  (=> (and (allowance d) (raw start) (rawInterval joins))
      (and (join.fits d start joins hold e bracket) (rawInterval (join d start joins hold e bracket))))
  :by ((atMost-fits d (- hold)))))

(define-fun placedInRange ((i Interval)) Bool
  (let ((low (- (+ (* 5 maxSpan) (* 4 tick)))) (high (+ (* 2 maxSpan) (* 4 tick))))
    (and (<= low (earliest i) high) (<= low (latest i) high))))

(define-fun place-fits ((d Drift) (joined Interval) (a Ages)) Bool (!
  (=> (and (allowance d) (rawInterval joined))
      (and (place.fits d joined a) (=> (stated a) (placedInRange (place d joined a)))))
  :by ((atMost-fits d (greatest a)) (atMost-fits d (- (least a))))))

(define-fun admit-stays-in-range ((admitted Interval) (p Interval)) Bool (!
  (=> (and (or (= admitted nothing) (placedInRange admitted)) (placedInRange p))
      (placedInRange (admit admitted p)))))

(define-fun claim-fits ((d Drift) (start Int) (wall Int) (i Interval)) Bool (!
  (=> (and (allowance d) (raw start) (wallTime wall) (placedInRange i))
      (and (guarantee.fits d start i) (onWall.fits d start wall i)))
  :by ((trueAtMost-fits d (- start (earliest i))) (trueAtMost-fits d (- (latest i) start)))))
