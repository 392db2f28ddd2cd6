"""The pattern/action loop, over one stream or many."""

from __future__ import annotations

from collections.abc import Iterable
from types import CoroutineType
from typing import TYPE_CHECKING, Any, NamedTuple

from parley_world.imports import engine, extensions

from ._errors import EofError, InvalidError, call
from ._loop import Waiter, running_loop, running_selector
from ._match import Match
from ._patterns import EOF
from ._rules import CONTINUE, REMOVE, RESET_TIMEOUT, Action, Rules, RulesLike, as_rules, the_match
from ._values import USUAL, Timeout, lower_timeout

if TYPE_CHECKING:
    from typing import Self

    from ._conversation import Conversation


class Member(NamedTuple):
    stream: Conversation
    standing: list[Action]
    actions: list[Action]


class Wait:
    def __init__(self, begun: engine.Wait | None = None) -> None:
        self.handle = begun or engine.Wait()
        self._members: list[Member] = []

    @classmethod
    def resuming(cls, begun: engine.Wait, stream: Conversation, patterns: int) -> Self:
        """For an `expect` that the engine has started."""
        wait = cls(begun)
        wait._members.append(Member(stream, [], [the_match] * patterns))
        return wait

    def add(
        self,
        stream: Conversation,
        rules: Rules,
        *,
        unruled: Action = the_match,
        standing: bool = True,
        at_eof: Action | None = None,
    ) -> None:
        """`unruled` acts on the EOF that an empty list stands for, and `at_eof` on one that no rule takes."""
        ahead = stream._standing if standing else []
        behind = []
        actions = [action for _, action in rules._rules] or [unruled]
        if at_eof:
            behind.append(EOF)
            actions.append(at_eof)
        compiled = rules._compile([pattern for pattern, _ in ahead], behind)
        call(self.handle.add, stream._engine, compiled)
        self._members.append(Member(stream, [action for _, action in ahead], actions))

    def run(self, timeout: Timeout, *, may_end: bool) -> Any:
        self.handle.start(lower_timeout(timeout))
        return self.finish(may_end=may_end)

    def finish(self, *, may_end: bool) -> Any:
        while True:
            try:
                step = call(self.handle.next)
            except EofError:
                if may_end:
                    return None
                raise
            if not isinstance(step, engine.Step_Matched):
                self._serve(step)
                continue
            result = self._act(step.value)
            if self._ends_call(result, step.value):
                return result

    async def run_async(self, timeout: Timeout) -> Any:
        """For one member. An action may be a coroutine function."""
        selector = running_selector()
        stream = self._members[0].stream
        if stream._waiter:
            raise InvalidError(f"another task is already waiting on {stream.name}")
        self.handle.start(lower_timeout(timeout))
        while True:
            attempt = call(extensions.try_next, self.handle)
            if isinstance(attempt, extensions.Attempt_Pending):
                woken = running_loop().create_future()
                stream._waiter = Waiter(self.handle, stream._stream, attempt.value.until, woken)
                try:
                    await selector.suspend(stream._waiter, attempt.value.watches[0])
                finally:
                    stream._waiter = None
                continue
            step = attempt.value
            if not isinstance(step, engine.Step_Matched):
                self._serve(step)
                continue
            result = self._act(step.value)
            if isinstance(result, CoroutineType):
                result = await result
            if self._ends_call(result, step.value):
                return result

    def _serve(self, step: engine.Step_Hungry | engine.Step_News) -> None:
        stream = self._members[step.value].stream
        if isinstance(step, engine.Step_Hungry):
            stream._feed()
        else:
            stream._deliver()

    def _act(self, found: engine.Match) -> Any:
        stream, standing, actions = self._members[found.member]
        if found.rule < len(standing):
            index = found.rule
            action = standing[index]
        else:
            index = found.rule - len(standing)
            action = actions[index]
        stream._last = found, index
        return action(Match(found, index, stream))

    def _ends_call(self, result: Any, found: engine.Match) -> bool:
        if result is RESET_TIMEOUT:
            self.handle.reset_timeout()
        elif result is REMOVE:
            call(extensions.remove_match, self.handle)
        elif result is not CONTINUE:
            is_standing = found.rule < len(self._members[found.member].standing)
            return not is_standing
        return False


class Many:
    """Groups of streams, each group with its own rules, waited on in one call.

    Streams are served in rotation, and one that ends only drops out. An action finds its stream in the match.
    Keep it between calls: streams that have nothing to say then cost nothing.
    """

    def __init__(self, *groups: tuple[Iterable[Conversation], RulesLike]) -> None:
        self._wait = Wait()
        for streams, rules in groups:
            self.group(streams, rules)

    def group(self, streams: Iterable[Conversation], rules: RulesLike) -> Self:
        """Adds streams that share these rules."""
        shared = as_rules(rules)
        for stream in streams:
            self._wait.add(stream, shared, unruled=lambda _: CONTINUE)
        return self

    def parley(self, timeout: Timeout = USUAL) -> Any:
        """Runs actions until one gives a value, or every stream has ended, which gives `None`."""
        return self._wait.run(timeout, may_end=True)
