"""A whole plan as one task: its own tasks run in its thread, so it never waits for a worker."""

from collections.abc import Callable
from typing import Any

from distributed import Future

from flowplan.model.deadline import Deadline
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.progress import Progress


class _Later:
    """As much of a future as the planner uses. It is computed when it is first needed."""

    status = "pending"

    def __init__(self, call: Call) -> None:
        self._call: Call | None = call
        self._value: Any = None

    def result(self) -> Any:
        if self._call:
            _, function, arguments = self._call
            known = (
                argument.result() if isinstance(argument, _Later) else argument
                for argument in arguments
            )
            self._call, self._value = None, function(*known)
        return self._value

    def release(self) -> None:
        pass


class Inline(Executor):
    def __init__(self, deadline: Deadline, progress: Progress) -> None:
        self._deadline, self._progress, self._folder = deadline, progress, None
        self._threads = self._per_batch = 1

    def ask(self, function: Callable[..., Any], *arguments: object) -> dict[str, Any]:
        return {"this worker": function(*arguments)}

    def _count_threads(self) -> None:
        pass

    def _submit(self, calls: list[Call], priority: int = 0) -> list[Any]:
        return list(map(_Later, calls))

    def _wait_for(self, future: Future[Any], grace_seconds: float) -> None:
        self._deadline.check(grace_seconds)
        future.result()
