"""Draws episodes of commands from the forms. A command is a tuple of bytes."""

import functools
import itertools
import random
import re

from differential.forms import ANY_KEY, FAMILIES, GUARDED, KEYS, POOLS, THRESHOLDS

EPISODE_LENGTH = 400
BLOCKING = re.compile(rb"B[LRZ].*")


def to_command(*words):
    return tuple(str(word).encode("latin-1") for word in words)


@functools.cache
def parse(form):
    """Runs of (kind of bracket, groups), where a group is a list of alternatives for each word."""
    groups = [(text[0] if text[0] in "[(" else "",
               [word.split("|") for word in text.strip("[]()").split()])
              for text in re.findall(r"\[.*?\]|\(.*?\)|\S+", form)]
    return [(kind, [words for _, words in run])
            for kind, run in itertools.groupby(groups, key=lambda group: group[0])]


def draw_word(rng, word):
    if word in KEYS:
        return rng.choice(ANY_KEY if rng.random() < 0.04 else KEYS[word])
    return rng.choice(GUARDED.get(word) or POOLS.get(word) or [word])


def draw_command(rng, form):
    chosen = []
    for kind, groups in parse(form):
        if kind == "[":
            groups = [group for group in groups if rng.random() < 0.3]
            rng.shuffle(groups)
        elif kind == "(":
            groups = [group for group in groups for _ in range(rng.randint(1, 6))]
        chosen += groups
    words = [draw_word(rng, rng.choice(choices)) for group in chosen for choices in group]

    slip = rng.random()
    if slip < 0.015 and not BLOCKING.fullmatch(words[0].encode()):  # Its timeout might become 0.
        words = words[:rng.randrange(len(words))] or ["NOPE"]
    elif slip < 0.03:
        words.append("junk")
    elif slip < 0.04:
        words[0] = words[0].lower()
    return to_command(*words)


def waits(command):
    return BLOCKING.fullmatch(command[0].upper()) or b"BLOCK" in command


def draw_episode(seed, fits_in_transaction):
    """The settings, and the steps. A step is a list of commands that stay together."""
    rng = random.Random(seed)
    settings = {name: rng.choice(values) for name, values in THRESHOLDS.items()}
    # Keeping to a few families lets their values grow.
    forms = [form for family in rng.sample(sorted(FAMILIES), rng.randint(1, 3))
             for form in FAMILIES[family]]

    def draw():
        return draw_command(rng, rng.choice(FAMILIES["keys"] if rng.random() < 0.05 else forms))

    steps = []
    for _ in range(EPISODE_LENGTH):
        commands = [draw()]
        # Inside a transaction nothing waits, which saves the time.
        if rng.random() < (0.97 if waits(commands[0]) else 0.03):
            commands += [draw() for _ in range(rng.randrange(3))]
            end = "DISCARD" if rng.random() < 0.05 else "EXEC"
            commands = [(b"MULTI",), *filter(fits_in_transaction, commands), to_command(end)]
        steps.append(commands)
    return settings, steps
