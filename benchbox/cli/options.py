"""The command line's options, from the flags that `study.flags` declares."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import click

from benchbox.study.flags import FLAGS, GROUPS, Flags

_HELP_COLUMN = 25

_Callback = TypeVar("_Callback", bound=Callable[..., None])


class Command(click.Command):
    """Its help groups a study's flags by purpose, and it drops no repeated flag in silence."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, times in typed.items():
            if times > 1 and not option.multiple:
                warnings.warn(f"{option.opts[0]} is given {times} times. Only the last counts.", stacklevel=1)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not {str(option.name) for option in self.params} >= {"func", "runmode"}:
            return super().format_options(ctx, formatter)
        for group in GROUPS:
            with formatter.section(group):
                formatter.write_dl([_help_row(name) for name, flag in FLAGS.items() if flag.group == group])


def _help_row(name: str) -> tuple[str, str]:
    """A switch is shown in the form that changes its default."""
    flag, typed = FLAGS[name], name.replace("_", "-")
    forms = {True: f"--no-{typed}", False: f"--{typed}", None: f"--[no-]{typed}"}
    head = f"--{typed} {flag.metavar}" if flag.metavar else forms[getattr(Flags, name)]
    return head.ljust(_HELP_COLUMN), flag.help


def flag_options(*names: str) -> Callable[[_Callback], _Callback]:
    """Values stay text here: one reader checks flags, configs and Python's keywords, and lists all faults."""

    def decorate(callback: _Callback) -> _Callback:
        for name in reversed(names or [name for name, flag in FLAGS.items() if flag.group]):
            flag, typed = FLAGS[name], name.replace("_", "-")
            if not flag.metavar:
                option = click.option(f"--{typed}/--no-{typed}", default=None, help=flag.help)
            elif flag.metavar.endswith("..."):
                option = click.option(f"--{typed}", metavar=flag.metavar[:-3], multiple=True, help=flag.help)
            else:
                option = click.option(f"--{typed}", metavar=flag.metavar, help=flag.help)
            callback = option(callback)
        return callback

    return decorate
