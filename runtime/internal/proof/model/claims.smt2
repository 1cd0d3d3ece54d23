; request.go: the claim of a tuple, by induction over any number of values.

; The base: the first value is all that is admitted.
(define-fun admitting-begins ((p Interval)) Bool (!
  (=> (and (int64 (earliest p)) (int64 (latest p))) (= (admit nothing p) p))))

; The step: the new value p is covered, and so is each q that was.
(define-fun admitting-covers ((admitted Interval) (p Interval) (q Interval)) Bool (!
  (=> (or (= q p) (holds admitted q)) (holds (admit admitted p) q))))

(define-fun covering-keeps-the-moment ((admitted Interval) (p Interval) (measured Real)) Bool (!
  (=> (and (holds admitted p) (during p measured)) (during admitted measured))))

; The times of a tuple, or of one value, hold on a clock that showed wall when the
; request began and keeps true time.
(define-fun wall-times-hold ((d Drift) (i Interval) (wall Int) (began Real) (measured Real)) Bool (!
  (=> (and (within d pod) (during i measured))
      (let ((times (onWall d (reading pod began) wall i)))
        (<= (earliest times) (+ wall (- measured began)) (latest times))))
  :by ((readings-limit-true-time d pod began measured)
       (readings-limit-true-time d pod measured began)
       (trueAtMost-is-sound d (- (latest i) (reading pod began)) (- measured began))
       (trueAtMost-is-sound d (- (reading pod began) (earliest i)) (- began measured)))))

(define-fun cg-is-latest-less-earliest ((d Drift) (start Int) (wall Int) (i Interval)) Bool (!
  (=> (not (isEmpty i))
      (= (guarantee d start i) (- (latest (onWall d start wall i)) (earliest (onWall d start wall i)))))))

(define-fun cg-bounds-an-interval ((d Drift) (i Interval) (began Real) (s Real) (t Real)) Bool (!
  (=> (and (within d pod) (during i s) (during i t))
      (<= (- t s) (guarantee d (reading pod began) i)))
  :by ((wall-times-hold d i 0 began s)
       (wall-times-hold d i 0 began t))))

;;; The guarantee
;
; u and v are any two values that the claim covers. Nothing ties their stops or legs
; to each other, or to the moment at which this request began. So either may come
; from a retry, or be a substitute that another request placed under the same allowance.

(define-fun covered ((d Drift) (e Drift) (admitted Interval) (v Value)) Bool
  (and (gathered d e v) (holds admitted (placeOf d e v))))

(define-fun tuple-times-hold ((d Drift) (e Drift) (admitted Interval) (wall Int) (began Real) (v Value)) Bool (!
  (=> (covered d e admitted v)
      (let ((all (onWall d (reading pod began) wall admitted))
            (own (onWall d (reading pod began) wall (placeOf d e v)))
            (truth (+ wall (- (measuredAt v) began))))
        (and (<= (earliest all) truth (latest all)) (<= (earliest own) truth (latest own)))))
  :by ((value-lies-in-its-interval d e v)
       (covering-keeps-the-moment admitted (placeOf d e v) (measuredAt v))
       (wall-times-hold d admitted wall began (measuredAt v))
       (wall-times-hold d (placeOf d e v) wall began (measuredAt v)))))

(define-fun cg-bounds-the-spread ((d Drift) (e Drift) (f Drift) (admitted Interval) (began Real) (u Value) (v Value)) Bool (!
  (=> (and (covered d e admitted u) (covered d f admitted v))
      (<= (- (measuredAt v) (measuredAt u)) (guarantee d (reading pod began) admitted)))
  :by ((value-lies-in-its-interval d e u)
       (value-lies-in-its-interval d f v)
       (covering-keeps-the-moment admitted (placeOf d e u) (measuredAt u))
       (covering-keeps-the-moment admitted (placeOf d f v) (measuredAt v))
       (cg-bounds-an-interval d admitted began (measuredAt u) (measuredAt v)))))
