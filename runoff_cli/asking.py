"""A question about a file is put to the user here, if there is one at a terminal."""

import sys

from rich.prompt import Prompt

from runoff.intake.reader import Ask
from runoff.intake.reading.questions import Choice, Question
from tasks.execution.progress import console, printable


def asker() -> Ask | None:
    """Give the function that asks; or None if a program runs the command or takes its output."""
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        return None
    left_open: set[str] = set()

    def ask(question: Question) -> Choice | None:
        if not question.choices or question.text in left_open:
            return None
        choices = {str(number): choice for number, choice in enumerate(question.choices, 1)}
        console.print(f"\n{printable(question.text)}.")
        for number, choice in choices.items():
            console.print(printable(f"  {number}. {choice.text}"))
        try:
            answer = Prompt.ask(
                "Which holds? (Enter leaves it open)",
                console=console,
                choices=list(choices),
                default="",
                show_default=False,
            )
        except EOFError:
            answer = ""
        if not answer:
            left_open.add(question.text)
        return choices.get(answer)

    return ask
