; agent.go and Place: where a measurement lies on the first pod's counter.

; The ages are true of a measurement, as seen from a join.
(define-fun aged ((d Drift) (a Ages) (measured Real) (joined Real)) Bool
  (and (limits d (greatest a) (- joined measured)) (limits d (- (least a)) (- measured joined))))

; What a driver promises. Staleness is true time.
(define-fun readTruly ((called Real) (measured Real) (finished Real) (staleness Int)) Bool
  (and (<= called finished) (<= (- called staleness) measured finished)))

; The read may lie any time before the join, so this covers values that were read
; for the request, held in a buffer, or spilled and fetched later.
(define-fun ages-are-true ((d Drift) (c Counter) (called Real) (measured Real) (finished Real) (staleness Int) (joined Real)) Bool (!
  (=> (and (within d c) (readTruly called measured finished staleness)
           (stated (agesAt (read (reading c called) (reading c finished) staleness) (reading c joined))))
      (aged d (agesAt (read (reading c called) (reading c finished) staleness) (reading c joined)) measured joined))
  :by ((readings-limit-true-time d c called joined)
       (readings-limit-true-time d c joined finished)
       (stray-is-slower-than-time d (- joined measured) (- joined called))
       (counter-keeps-pace d c called finished)
       (stray-is-even d (- joined measured))
       (stray-grows-with-time d (- joined called) (- joined measured))
       (stray-is-slower-than-time d (- measured joined) (- finished joined)))))

; The step for any number of values that a stop states as one range.
(define-fun hull-of-ages-is-true ((d Drift) (a Ages) (b Ages) (measured Real) (joined Real)) Bool (!
  (=> (or (aged d a measured joined) (aged d b measured joined))
      (aged d (agesHull a b) measured joined))))

(define-fun formula-1 ((d Drift) (i Interval) (a Ages) (measured Real) (joined Real)) Bool (!
  (=> (and (within d pod) (during i joined) (stated a) (aged d a measured joined))
      (during (place d i a) measured))
  :by ((atMost-is-sound d pod (greatest a) measured joined)
       (atMost-is-sound d pod (- (least a)) joined measured))))

; So a claim that admits a stop's range covers each of its values.
(define-fun hull-of-ages-holds-each-place ((d Drift) (i Interval) (a Ages) (b Ages)) Bool (!
  (=> (and (allowance d) (stated a) (stated (agesHull a b)))
      (holds (place d i (agesHull a b)) (place d i a)))
  :by ((atMost-grows d (greatest a) (greatest (agesHull a b)))
       (atMost-grows d (- (least a)) (- (least (agesHull a b)))))))

;;; From the driver to Place

; All that happened to one value. The Reals are true times.
(declare-datatype Value ((value
  (stop Counter)
  (calledAt Real) (measuredAt Real) (finishedAt Real) (stalenessOf Int)  ; its read
  (sentAt Real) (arrivedAt Real) (joinedAt Real) (returnedAt Real)       ; the leg that took it
  (waits Int) (waitersTrusted Bool)                                      ; that leg's waits
  (probe Tracker) (probedAt Real))))                                     ; the stop's probe

(define-fun agesOf ((v Value)) Ages
  (agesAt (read (reading (stop v) (calledAt v)) (reading (stop v) (finishedAt v)) (stalenessOf v))
          (reading (stop v) (joinedAt v))))

(define-fun joinsOf ((d Drift) (v Value)) Interval
  (back d (reading pod (sentAt v)) (reading pod (returnedAt v)) (waits v) (waitersTrusted v)))

(define-fun joinOf ((d Drift) (e Drift) (v Value)) Interval
  (join d (reading pod (sentAt v)) (joinsOf d v)
        (held (reading (stop v) (arrivedAt v)) (reading (stop v) (joinedAt v)))
        e (expect e (probe v) (reading (stop v) (joinedAt v)))))

(define-fun placeOf ((d Drift) (e Drift) (v Value)) Interval (place d (joinOf d e v) (agesOf v)))

; The assumptions of the guarantee, the order of cause and effect, and the two
; invariants that legs.smt2 and brackets.smt2 prove of every history.
(define-fun gathered ((d Drift) (e Drift) (v Value)) Bool
  (and (within d pod) (within d (stop v))
       (readTruly (calledAt v) (measuredAt v) (finishedAt v) (stalenessOf v))
       (<= (sentAt v) (arrivedAt v) (joinedAt v) (returnedAt v))
       (=> (waitersTrusted v) (underway d (waits v) (joinedAt v) (returnedAt v)))
       (probed e (probe v) (stop v) (probedAt v))
       (stated (agesOf v))))

(define-fun value-lies-in-its-interval ((d Drift) (e Drift) (v Value)) Bool (!
  (=> (gathered d e v) (during (placeOf d e v) (measuredAt v)))
  :by ((leg-holds-its-joins d (waits v) (waitersTrusted v) (sentAt v) (joinedAt v) (returnedAt v))
       (join-lies-in-its-interval d e (stop v) (probe v) (probedAt v) (joinsOf d v) (sentAt v) (arrivedAt v) (joinedAt v))
       (ages-are-true d (stop v) (calledAt v) (measuredAt v) (finishedAt v) (stalenessOf v) (joinedAt v))
       (formula-1 d (joinOf d e v) (agesOf v) (measuredAt v) (joinedAt v)))))
