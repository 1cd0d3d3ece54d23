; bracket.go and counter.go, by induction over any number of probes or visits.

; The invariant: a tracker that knows anything is true of the instant last.
(define-fun tracks ((k Tracker) (c Counter) (last Real)) Bool
  (=> (known k) (and (= (at k) (reading c last)) (during (other k) last))))

(define-fun tracking-begins ((k Tracker) (c Counter) (last Real)) Bool (!
  (=> (= k blank) (tracks k c last))))

(define-fun bracket-holds-the-pods-counter ((d Drift) (k Tracker) (c Counter) (last Real) (now Real)) Bool (!
  (=> (and (within d pod) (within d c) (tracks k c last) (known k))
      (during (expect d k (reading c now)) now))
  :by ((spans-carry-over d c pod last now))))

; Observations may come in any order.
(define-fun truth-is-consistent ((d Drift) (k Tracker) (c Counter) (last Real) (now Real) (seen Interval)) Bool (!
  (=> (and (within d pod) (within d c) (tracks k c last) (during seen now))
      (consistent d k (reading c now) seen))
  :by ((bracket-holds-the-pods-counter d k c last now))))

(define-fun observing-keeps-track ((d Drift) (k Tracker) (c Counter) (last Real) (now Real) (seen Interval)) Bool (!
  (=> (and (within d pod) (within d c) (tracks k c last) (during seen now))
      (tracks (observe d k (reading c now) seen) c now))
  :by ((bracket-holds-the-pods-counter d k c last now))))

; The pod replies at any moment between the question and the answer.
(define-fun answer-holds-the-pods-counter ((d Drift) (c Counter) (asked Real) (replied Real) (now Real)) Bool (!
  (=> (and (within d pod) (within d c) (<= asked replied now))
      (during (answered d (reading c asked) (reading c now) (reading pod replied)) now))
  :by ((counter-keeps-pace d pod asked replied)
       (counter-keeps-pace d pod replied now)
       (spans-carry-over d c pod asked now))))

(define-fun probing-keeps-track ((d Drift) (k Tracker) (c Counter) (last Real) (asked Real) (replied Real) (now Real)) Bool (!
  (=> (and (within d pod) (within d c) (tracks k c last) (<= asked replied now))
      (let ((next (answer d k (reading c asked) (reading c now) (reading pod replied))))
        (and (known next) (tracks next c now))))
  :by ((answer-holds-the-pods-counter d c asked replied now)
       (truth-is-consistent d k c last now
         (answered d (reading c asked) (reading c now) (reading pod replied)))
       (observing-keeps-track d k c last now
         (answered d (reading c asked) (reading c now) (reading pod replied))))))

; CheckStop and CheckPod accuse only when an observation is not consistent.
(define-fun good-counter-is-never-accused ((d Drift) (k Tracker) (c Counter) (last Real) (sent Real) (visited Real) (returned Real)) Bool (!
  (=> (and (within d pod) (within d c) (tracks k c last) (<= sent visited returned))
      (let ((away (interval (reading pod sent) (reading pod returned))))
        (and (consistent d k (reading c visited) away)
             (tracks (observe d k (reading c visited) away) c visited))))
  :by ((counter-keeps-pace d pod sent visited)
       (counter-keeps-pace d pod visited returned)
       (truth-is-consistent d k c last visited (interval (reading pod sent) (reading pod returned)))
       (observing-keeps-track d k c last visited (interval (reading pod sent) (reading pod returned))))))
