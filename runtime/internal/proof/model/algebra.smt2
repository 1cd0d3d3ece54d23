; All that needs products of unknowns. Every later theorem is linear, given these.

;;; Straying

(define-fun stray-is-even ((d Real) (dt Real)) Bool (!
  (=> (allowance d)
      (and (= (stray d dt) (stray d (- dt))) (>= (stray d dt) 0.0)))
  :open (stray)))

(define-fun stray-grows-with-the-allowance ((d Real) (e Real) (dt Real)) Bool (!
  (=> (<= d e) (<= (stray d dt) (stray e dt)))
  :open (stray)))

; Neither the slowest counter nor the fastest runs backwards.
(define-fun stray-is-slower-than-time ((d Real) (a Real) (b Real)) Bool (!
  (=> (and (allowance d) (<= a b))
      (<= (- a b) (- (stray d b) (stray d a)) (- b a)))
  :open (stray)))

(define-fun stray-adds-up ((d Real) (a Real) (b Real)) Bool (!
  (=> (and (>= a 0.0) (>= b 0.0))
      (= (stray d (+ a b)) (+ (stray d a) (stray d b))))
  :open (stray)))

(define-fun stray-grows-with-time ((d Real) (a Real) (b Real)) Bool (!
  (=> (and (allowance d) (<= 0.0 a b)) (<= (stray d a) (stray d b)))
  :open (stray)))

;;; Rounding

(define-fun division ((a Int) (b Int)) Bool (!
  (=> (> b 0)
      (and (= a (+ (* (quotient a b) b) (remainder a b)))
           (ite (< a 0) (< (- b) (remainder a b) 1) (< (- 1) (remainder a b) b))))
  :open (quotient remainder)))

; r is span × num / den, rounded up.
(define-fun isCeiling ((r Real) (span Real) (num Real) (den Real)) Bool
  (and (<= (* span num) (* r den)) (< (* r den) (+ (* span num) den))))

(define-fun scaling-in-two-parts ((span Real) (num Real) (den Real) (whole Real) (rest Real) (part Real)) Bool (!
  (=> (and (= span (+ (* whole den) rest))
           (<= (* rest num) (* part den)) (< (* part den) (+ (* rest num) den)))
      (isCeiling (+ (* whole num) part) span num den))
  :open (isCeiling)))

(define-fun scaleUp-rounds-up ((span Int) (num Int) (den Int)) Bool (!
  (=> (> den 0) (isCeiling (scaleUp span num den) span num den))
  :open (scaleUp)
  :by ((division span den)
       (division (roundUp (* (remainder span den) num) den) den)
       (scaling-in-two-parts span num den (quotient span den) (remainder span den)
         (quotient (roundUp (* (remainder span den) num) den) den)))))

;;; From a counter to true time, and on to another counter

(define-fun ceiling-covers-true-time ((d Real) (s Real) (dt Real) (r Real)) Bool (!
  (=> (and (allowance d) (<= (- dt (stray d dt)) s)
           (ite (< s 0.0) (isCeiling r s million (+ million d)) (isCeiling r s million (- million d))))
      (<= dt r))
  :open (stray isCeiling)))

(define-fun ceiling-covers-a-counter ((d Real) (s Real) (dt Real) (r Real)) Bool (!
  (=> (and (allowance d) (<= (- dt (stray d dt)) s)
           (ite (< s 0.0) (isCeiling r s (- million d) (+ million d)) (isCeiling r s (+ million d) (- million d))))
      (<= (+ dt (stray d dt)) r))
  :open (stray isCeiling)))

;;; Sizes

(define-fun ceiling-grows ((r Real) (a Real) (q Real) (b Real) (num Real) (den Real)) Bool (!
  (=> (and (> num 0.0) (> den 0.0) (<= a b) (isCeiling r a num den) (isCeiling q b num den))
      (< r (+ q 1.0)))
  :open (isCeiling)))

(define-fun ceiling-is-near ((r Real) (s Real) (num Real) (den Real)) Bool (!
  (=> (and (> num 0.0) (> den 0.0) (isCeiling r s num den))
      (and (ite (< s 0.0) (< r 1.0) (>= r 0.0))
           (=> (<= num (* 2 den)) (< (abs r) (+ (* 2 (abs s)) 1.0)))
           (=> (<= num (* 3 den)) (< (abs r) (+ (* 3 (abs s)) 1.0)))))
  :open (isCeiling)))

(define-fun product-is-small ((a Real) (num Real)) Bool (!
  (=> (<= 0.0 num 1500000.0) (<= (abs (* a num)) (* 1500000 (abs a))))))

(define-fun quotient-is-small ((q Real) (den Real) (a Real)) Bool (!
  (=> (and (>= den 500000.0) (<= (abs (* q den)) a)) (<= (* 500000 (abs q)) a))))
