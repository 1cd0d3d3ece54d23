; drift.go: what a span on one counter says of true time, and of another counter.
; In these theorems s and t come in either order, unless they say otherwise.

(define-fun counter-keeps-its-tolerance ((c Counter) (s Real) (t Real)) Bool (!
  (=> (alwaysKeepsPace c) (keepsPace (tolerance c) c s t))
  :open (alwaysKeepsPace)))

(define-fun counter-keeps-pace ((d Drift) (c Counter) (s Real) (t Real)) Bool (!
  (=> (within d c) (keepsPace d c s t))
  :by ((counter-keeps-its-tolerance c s t)
       (stray-grows-with-the-allowance (tolerance c) d (- t s)))))

(define-fun readings-limit-true-time ((d Drift) (c Counter) (s Real) (t Real)) Bool (!
  (=> (within d c) (limits d (- (reading c t) (reading c s)) (- t s)))
  :by ((counter-keeps-pace d c s t))))

(define-fun trueAtMost-is-sound ((d Drift) (span Int) (dt Real)) Bool (!
  (=> (and (allowance d) (limits d span dt)) (<= dt (trueAtMost d span)))
  :by ((scaleUp-rounds-up (+ span tick) million (fast d))
       (scaleUp-rounds-up (+ span tick) million (slow d))
       (ceiling-covers-true-time d (+ span tick) dt (trueAtMost d span)))))

(define-fun atMost-is-sound ((d Drift) (c Counter) (span Int) (s Real) (t Real)) Bool (!
  (=> (and (within d c) (limits d span (- t s)))
      (<= (- (reading c t) (reading c s)) (atMost d span)))
  :by ((counter-keeps-pace d c s t)
       (scaleUp-rounds-up (+ span tick) (slow d) (fast d))
       (scaleUp-rounds-up (+ span tick) (fast d) (slow d))
       (ceiling-covers-a-counter d (+ span tick) (- t s) (- (atMost d span) tick)))))

(define-fun spans-carry-over ((d Drift) (from Counter) (to Counter) (s Real) (t Real)) Bool (!
  (=> (and (within d from) (within d to))
      (<= (atLeast d (- (reading from t) (reading from s)))
          (- (reading to t) (reading to s))
          (atMost d (- (reading from t) (reading from s)))))
  :by ((readings-limit-true-time d from s t)
       (readings-limit-true-time d from t s)
       (atMost-is-sound d to (- (reading from t) (reading from s)) s t)
       (atMost-is-sound d to (- (reading from s) (reading from t)) t s))))

(define-fun scaleUp-grows ((a Int) (b Int) (num Int) (den Int)) Bool (!
  (=> (and (> num 0) (> den 0) (<= a b)) (<= (scaleUp a num den) (scaleUp b num den)))
  :by ((scaleUp-rounds-up a num den)
       (scaleUp-rounds-up b num den)
       (ceiling-grows (scaleUp a num den) a (scaleUp b num den) b num den))))

(define-fun scaleUp-is-near ((s Int) (num Int) (den Int)) Bool (!
  (=> (and (> num 0) (> den 0))
      (and (ite (< s 0) (<= (scaleUp s num den) 0) (>= (scaleUp s num den) 0))
           (=> (<= num (* 2 den)) (<= (abs (scaleUp s num den)) (* 2 (abs s))))
           (=> (<= num (* 3 den)) (<= (abs (scaleUp s num den)) (* 3 (abs s))))))
  :by ((scaleUp-rounds-up s num den)
       (ceiling-is-near (scaleUp s num den) s num den))))

(define-fun atMost-grows ((d Drift) (a Int) (b Int)) Bool (!
  (=> (and (allowance d) (<= a b)) (<= (atMost d a) (atMost d b)))
  :by ((scaleUp-grows (+ a tick) (+ b tick) (slow d) (fast d))
       (scaleUp-grows (+ a tick) (+ b tick) (fast d) (slow d))
       (scaleUp-is-near (+ a tick) (slow d) (fast d))
       (scaleUp-is-near (+ b tick) (fast d) (slow d)))))
