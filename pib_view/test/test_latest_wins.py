import queue
import threading

from pib_view.latest_wins import LatestWins


def test_only_the_newest_waiting_task_runs_and_the_running_one_learns_of_it():
    worker, events, go_on = LatestWins(), queue.Queue(), threading.Event()

    def first(superseded):
        events.put(superseded())
        go_on.wait(30)
        events.put(superseded())

    worker.submit(first)
    assert events.get(timeout=30) is False
    worker.submit(lambda _: events.put("second"))
    worker.submit(lambda _: events.put("third"))
    go_on.set()
    assert [events.get(timeout=30), events.get(timeout=30)] == [True, "third"]


def test_a_cancelled_task_never_starts():
    worker, events = LatestWins(), queue.Queue()
    worker.submit(lambda _: events.put("cancelled"), delay=3600)
    assert worker.busy
    worker.cancel()
    worker.submit(lambda _: events.put("later"))
    assert events.get(timeout=30) == "later"
