"""Tells names from products: βSI is three names, `beta` is one, and βh may be either.

The names that the text declares, by an equation or a value, are found first. What is left of a word is taken a letter
at a time, unless it reads as a word, or the text writes its products with `*`.
"""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator

from episim_gui.files.exchange.equations.characters import MARKS
from episim_gui.files.exchange.equations.prose import shown
from episim_gui.files.exchange.equations.questions import Doubts
from episim_gui.files.models.model_file import MAX_NAME
from episim_gui.model.errors import InputError, quoted
from episim_gui.model.formulas.functions import ARITIES
from episim_gui.model.names import GREEK, spelled

LONGEST_WORD = 120  # Characters.
FUNCTIONS = (*ARITIES, "lag", "equilibrium")

_MARK = f"[{''.join(MARKS)}]"
_SPELLED_GREEK = "|".join(sorted((*GREEK, "varepsilon", "varphi", "lamda"), key=len, reverse=True))
_ATOM = re.compile(r"‹[^›]*›|[_^]\{[^{}]*\}|[_^]\w|.")
_MOST_READINGS = 4
_VOWELS = "aeiou"
_LONGEST_PRODUCT = 4  # Small letters, where one of them is a state.

Split = tuple[str, ...]


@functools.lru_cache(maxsize=8192)
def key(name: str) -> str:
    """What all the spellings of one name have in common: μ₀, `\\mu_{0}`, `mu_0` and `mu0`."""
    marks = "".join(f"~{word}" for mark, word in MARKS.items() if mark in name)
    plain = re.sub(rf"_({'|'.join(MARKS.values())})$", r"~\1", spelled(re.sub(rf"{_MARK}|[{{}}]", "", name)))
    return re.sub(r"[^\w~]|_", "", plain) + marks


def keyboard_name(name: str) -> str:
    """The name in the model: as it was typed, if a model file allows that; else `mu0`, `beta_hv` or `beta_bar`."""
    if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        return name
    bare = re.sub(_MARK, "", name)
    head, *scripts = filter(None, re.split(r"[_^]", re.sub(r"^([Α-ω])(?=[^\W\d_])", r"\1_", bare)))
    parts = [re.sub(r"\W", "", spelled(part)) for part in (head, *scripts)]
    joined = re.sub(r"^([^\W\d_]+)_(\d+)(?![^_])", r"\1\2", "_".join(filter(None, parts)))
    return "_".join([joined, *(word for mark, word in MARKS.items() if mark in name)])


class Vocabulary:
    """The names of one text. `is_code` says that it writes every product with a `*`."""

    def __init__(self, states: Iterable[str], others: Iterable[str], doubts: Doubts, *, is_latex: bool) -> None:
        self.doubts, self.is_latex, self.is_code = doubts, is_latex, False
        self.states = {key(state): state for state in states}
        self._spellings: dict[str, list[str]] = {}
        for spelling in (*self.states.values(), *others):
            self._spellings.setdefault(key(spelling), []).append(spelling)
        self._endings = {state[1:] for state in self.states if state[1:].islower()}  # As the h of Sh.
        self.declared = frozenset(self._spellings)
        self.loose: set[str] = set()  # Keys of the undeclared names that stand somewhere beyond doubt.
        self.subscripted: set[str] = set()  # Keys that the text itself shows to be one name, as γI in γI I.
        script = r"_\{[^{}]*\}|_?\d+|_[^\W_]" if is_latex else r"_\{[^{}]*\}|_?\d+|_[^\W_][a-z\d]*(?:_[a-z\d]+)*"
        head = r"‹[^›]*›|[^\W\d_]" if is_latex else rf"‹[^›]*›|{_SPELLED_GREEK}|[^\W\d_]"
        self._one_name = re.compile(rf"(?:{head}){_MARK}*(?:(?:{script}){_MARK}*)?")

    def name(self, spelling: str) -> str:
        """One for all the spellings. That of a state's own equation, or else one typed plainly, is preferred."""
        spellings = self._spellings.setdefault(key(spelling), [spelling])
        typed = (each for each in spellings if re.fullmatch(r"\w+", each, re.ASCII))
        name = keyboard_name(self.states.get(key(spelling)) or next(typed, spellings[0]))
        return f"{name}_" if name in FUNCTIONS and key(spelling) in self.declared else name

    def is_state(self, spelling: str) -> bool:
        return key(spelling) in self.states

    def is_known(self, spelling: str) -> bool:
        return key(spelling) in self.declared or spelling in ("t", *FUNCTIONS) or key(spelling) in self.subscripted

    def survey(self, words: Iterable[str]) -> None:
        """Notes the letters that stand alone somewhere, which makes a product of them likely elsewhere."""
        for word in set(words):
            for run in self._runs(self._splits(word)[0]):
                if len(run) == 1 and not self.is_known(run[0]):
                    self.loose.add(key(run[0]))

    def split(self, word: str, line: int) -> Split:
        """The names that it is a product of. A digit that is a power comes as "^2"."""
        splits = self._splits(word)
        if self.is_known(word) and (self.is_code or word in GREEK):
            return (word,)
        if not splits[1:] and self._is_one_word(word, splits[0]):
            is_plain = splits[0][1:] and not _reads_as_word(word) and "_" not in word
            may_split = is_plain and any(self.is_known(name) and name != "t" for name in splits[0])
            may_split = may_split or (splits[0][1:] and len(word) < _LONGEST_PRODUCT and not self.is_code)
            return self._chosen(word, [(word,), splits[0]] if may_split else [(word,)], line)
        if self.is_code and len(splits[0]) > 1 and not all(map(self.is_state, splits[0])):
            splits = [*splits, (word,)]
        runs = self._runs(self._chosen(word, splits, line))
        return tuple(name for run in runs for name in self._of_run(run, line))

    def _is_one_word(self, word: str, split: Split) -> bool:
        if len(split) == 1 or all(map(self.is_known, split)):
            return len(split) == 1 and not self._powers(word)
        is_product = len(word) <= _LONGEST_PRODUCT and any(map(self.is_state, split))
        return word.isascii() and (self.is_code or (_reads_as_word(word) and not self.is_latex and not is_product))

    def _chosen(self, piece: str, splits: list[Split], line: int) -> Split:
        readings = [" * ".join(self._reading(name) for name in split).replace(" * ^", "^") for split in splits]
        return splits[self.doubts.choose(shown(piece), readings, line)]

    def _reading(self, spelling: str) -> str:
        if spelling.startswith("^") or key(spelling) in self.declared:
            return spelling if spelling.startswith("^") else self.name(spelling)
        return keyboard_name(spelling)

    def _splits(self, word: str) -> list[Split]:
        """The best ways: those with the fewest undeclared names. With none of those, all ways are as good."""
        if len(word) > LONGEST_WORD:
            raise InputError(f"{quoted(word)} is too long for a name or a product.", "Put spaces between its factors.")
        atoms = _ATOM.findall(word)
        cuts = [at for at, atom in enumerate(atoms) if re.match(r"‹|[^\W\d_]", atom)]
        best: dict[int, list[tuple[tuple[int, int, int], Split]]] = {len(atoms): [((0, 0, 0), ())]}
        for start in reversed(cuts):
            ways = []
            for end in (cut for cut in best if start < cut <= start + MAX_NAME):
                name = "".join(atoms[start:end])
                if cost := self._cost(name, is_whole=end - start == len(atoms)):
                    ways += [((cost[0] + c[0], cost[1] + c[1], 1 + c[2]), (name, *rest)) for c, rest in best[end]]
            if ways:
                best[start] = sorted(ways)[:_MOST_READINGS]
        if 0 not in best:
            return [(word,)]
        (least, first), *others = best[0]
        rivals = [split for cost, split in others if cost[:2] == least[:2] and not least[0]]
        is_greek = not self.is_known(word) and re.fullmatch(rf"(?:{_SPELLED_GREEK})\d*", word) and len(first) > 1
        return [(word,), first] if is_greek else [first, *rivals]

    def _cost(self, name: str, *, is_whole: bool) -> tuple[int, int] | None:
        """Whether it is undeclared, and whether it lacks the subscript that it was declared with. None: no name."""
        if not self.is_known(name):
            return (1, 0) if self._one_name.fullmatch(name) else None
        spellings = self._spellings.get(key(name), [name])
        is_flattened = "_" not in name and not self._one_name.fullmatch(name)
        if is_flattened and self.is_latex and not any(re.fullmatch(r"[^_]*", each) for each in spellings):
            return None
        if is_flattened and self.is_latex and not name.isascii() and not is_whole:
            return 0, 1
        return 0, int(is_flattened and all("_" in each for each in spellings))

    def _runs(self, split: Split) -> Iterator[Split]:
        """Undeclared Latin letters go with an undeclared letter before them, whose subscript they may have been."""
        run: list[str] = []
        for name in split:
            is_bare = bool(run) and not re.search(r"[_\d]", run[-1]) and not self.is_known(run[-1])
            is_open = not self.is_known(name) or name in self._endings
            is_latin = re.fullmatch(r"[A-Za-z]\d*", name) and is_open and not self._powers(name)
            if run and (self.is_latex or not is_bare or not is_latin):
                yield tuple(run)
                run = []
            run.append(name)
        yield tuple(run)

    def _of_run(self, run: Split, line: int) -> Split:
        whole = "".join(run)
        if len(run) == 1:
            return self._chosen(whole, [*self._powers(whole), run], line)
        if all(key(name) in self.loose or self.is_known(name) for name in run):
            return run
        is_subscript = "".join(run[1:]) in self._endings or not any(key(name) in self.loose for name in run[1:])
        is_subscript = is_subscript and (any(self._endings) or not run[0].isascii())
        return self._chosen(whole, [(whole,), run] if is_subscript else [run, (whole,)], line)

    def _powers(self, name: str) -> list[Split]:
        """A PDF lowers a power too: I2."""
        is_power = name[-1] in "23" and self.is_state(name[:-1]) and not self.is_known(name) and "_" not in name[-2:]
        return [(name[:-1], f"^{name[-1]}")] if is_power and not self.is_latex and not self.is_code else []

    def settle_subscript(self, head: str, state: str, line: int) -> None:
        """Asks whether `head` times a state is one name, where the state comes twice in a term."""
        whole = head + state
        is_open = not (self.is_known(head) or self.is_known(whole)) and not re.search(r"[_\d]", head)
        if is_open and self._chosen(whole, [(whole,), (head, state)], line) == (whole,):
            self.subscripted.add(key(whole))

    def find_subscripts(self, text: str, line: int) -> None:
        """As in γI I and (δI + μ)I, which are rarely squares."""
        for state in () if self.is_latex or self.is_code else self.states.values():
            letter = re.escape(state)
            again = rf"(?:[\w ]{{0,12}}|[^()]{{0,40}}\) ?){letter}"
            for match in itertools.islice(re.finditer(rf"([Α-ω]){letter}(?={again})", text), _MOST_READINGS**2):
                self.settle_subscript(match[1], state, line)


def _reads_as_word(word: str) -> bool:
    """`birth` and `N_total` do; `betaSI` and `bcd` do not."""
    rest = re.sub(rf"(?:^|(?<=[^a-z]))(?:{_SPELLED_GREEK})+", " ", word.split("_")[0])
    return any(set(run) & set(_VOWELS) for run in re.findall(r"[A-Z][a-z]{3,}|[a-z]{3,}", rest))
