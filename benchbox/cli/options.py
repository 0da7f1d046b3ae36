"""The command line's options, from the flags that `study.flags` declares."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import click

from benchbox.study.flags import FLAGS, GROUPS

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
            options = [option for option in self.params if FLAGS[str(option.name)].group == group]
            with formatter.section(group):
                formatter.write_dl([row for option in options if (row := option.get_help_record(ctx))])


def flag_options(*names: str) -> Callable[[_Callback], _Callback]:
    """Values stay text here: one reader checks flags, configs and Python's keywords, and lists all faults."""

    def decorate(callback: _Callback) -> _Callback:
        for name in reversed(names or [name for name, flag in FLAGS.items() if flag.group]):
            flag, typed = FLAGS[name], name.replace("_", "-")
            if not flag.metavar:
                option = click.option(f"--{typed}/--no-{typed}", default=None, help=flag.help)
            elif flag.metavar.endswith("..."):
                text = f"{flag.help} Repeatable."
                option = click.option(f"--{typed}", metavar=flag.metavar[:-3], multiple=True, help=text)
            else:
                option = click.option(f"--{typed}", metavar=flag.metavar, help=flag.help)
            callback = option(callback)
        return callback

    return decorate
