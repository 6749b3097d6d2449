; What pib can do at its table. The executive states the facts, and runs each action.
(define (domain table)
  (:requirements :strips :typing :negative-preconditions :equality :conditional-effects
                 :action-costs)
  (:types
    hand words subject - object
    place picture - subject
    thing surface rack - place  ; loose, fixed, and for pens
    pen - thing)
  (:constants board - surface)
  (:predicates
    (on ?x - thing ?y - place)
    (in ?p - pen ?r - rack)
    (holding ?h - hand ?x - thing)
    (empty ?h - hand)
    (clear ?y - place)
    (flat ?y - place)  ; something can stand on it
    (seen ?y - place)
    (drawn ?d - picture)
    (drawn-with ?d - picture ?p - pen)
    (draws ?h - hand)
    (said ?w - words)
    (one-at-a-time)  ; the executive's wish, if the goal allows it
    (busy)
    ; What the executive has learned of the hands' reach.
    (blocked ?s - subject)
    (in-the-way ?x - thing ?s - subject)
    (cannot-take ?h - hand ?x - thing)
    (cannot-pass ?h - hand ?x - thing)
    (cannot-put ?h - hand ?x - thing ?y - place)
    (awkward ?x - thing))  ; it may be handier somewhere else
  (:functions (total-cost))

  (:action look-for
    :parameters (?y - place)
    :precondition (not (seen ?y))
    :effect (and (seen ?y) (increase (total-cost) 2)))

  (:action pick
    :parameters (?h - hand ?x - thing ?y - place)
    :precondition (and (empty ?h) (not (busy)) (on ?x ?y) (clear ?x) (seen ?x)
                       (not (blocked ?x)) (not (cannot-take ?h ?x)))
    :effect (and (holding ?h ?x) (clear ?y) (not (empty ?h)) (not (on ?x ?y)) (not (clear ?x))
                 (when (one-at-a-time) (busy)) (increase (total-cost) 2)))

  (:action place
    :parameters (?h - hand ?x - thing ?y - surface)
    :precondition (and (holding ?h ?x) (seen ?y) (not (blocked ?y)) (not (cannot-put ?h ?x ?y)))
    :effect (and (on ?x ?y) (clear ?x) (empty ?h) (not (holding ?h ?x))
                 (not (busy)) (increase (total-cost) 2)))

  (:action stack
    :parameters (?h - hand ?x - thing ?y - thing)
    :precondition (and (holding ?h ?x) (clear ?y) (flat ?y) (seen ?y) (not (= ?x ?y))
                       (not (blocked ?y)) (not (cannot-put ?h ?x ?y)))
    :effect (and (on ?x ?y) (clear ?x) (empty ?h) (not (holding ?h ?x)) (not (clear ?y))
                 (not (busy)) (increase (total-cost) 3)))

  (:action hand-over
    :parameters (?from - hand ?to - hand ?x - thing)
    :precondition (and (holding ?from ?x) (empty ?to)
                       (not (blocked ?x)) (not (cannot-pass ?from ?x)))
    :effect (and (holding ?to ?x) (empty ?from) (not (holding ?from ?x)) (not (empty ?to))
                 (increase (total-cost) 4)))

  (:action move-aside
    :parameters (?h - hand ?x - thing ?s - subject)
    :precondition (and (holding ?h ?x) (in-the-way ?x ?s) (not (cannot-put ?h ?x board)))
    :effect (and (on ?x board) (clear ?x) (empty ?h) (not (holding ?h ?x))
                 (not (in-the-way ?x ?s)) (not (blocked ?s))
                 (not (busy)) (increase (total-cost) 2)))

  (:action move-closer
    :parameters (?h - hand ?x - thing)
    :precondition (and (holding ?h ?x) (awkward ?x) (not (cannot-put ?h ?x board)))
    :effect (and (on ?x board) (clear ?x) (empty ?h) (not (holding ?h ?x)) (not (awkward ?x))
                 (forall (?g - hand ?z - thing ?y - place) (not (cannot-put ?g ?z ?y)))
                 (forall (?g - hand ?z - thing) (not (cannot-pass ?g ?z)))
                 (not (busy)) (increase (total-cost) 2)))

  (:action fetch-pen
    :parameters (?h - hand ?p - pen ?r - rack)
    :precondition (and (empty ?h) (not (busy)) (in ?p ?r) (seen ?p)
                       (not (blocked ?p)) (not (cannot-take ?h ?p)))
    :effect (and (holding ?h ?p) (not (empty ?h)) (not (in ?p ?r)) (not (clear ?p))
                 (when (one-at-a-time) (busy)) (increase (total-cost) 2)))

  (:action return-pen
    :parameters (?h - hand ?p - pen ?r - rack)
    :precondition (and (holding ?h ?p) (seen ?r) (not (blocked ?r)) (not (cannot-put ?h ?p ?r)))
    :effect (and (in ?p ?r) (clear ?p) (empty ?h) (not (holding ?h ?p))
                 (not (busy)) (increase (total-cost) 2)))

  (:action draw
    :parameters (?h - hand ?d - picture ?p - pen)
    :precondition (and (draws ?h) (holding ?h ?p) (not (blocked ?d)))
    :effect (and (drawn ?d) (drawn-with ?d ?p) (increase (total-cost) 2)))

  (:action say
    :parameters (?w - words)
    :precondition (not (said ?w))
    :effect (and (said ?w) (increase (total-cost) 2))))
