"""What a reader tells of its work."""

from dataclasses import dataclass, field


@dataclass
class Account:
    taken: dict[str, list[str]] = field(default_factory=dict)  # columns, by meaning
    notes: list[str] = field(default_factory=list)  # what was assumed, and warnings

    def take(self, meaning: str, columns: str) -> None:
        so_far = self.taken.setdefault(meaning, [])
        if columns not in so_far:
            so_far.append(columns)

    def assume(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.notes.append(f"Warning: {text}")

    def lines(self, joint: str) -> list[str]:
        """`joint` stands between a meaning and its columns."""
        taken = [f"{name.capitalize()}{joint}{', '.join(c)}" for name, c in self.taken.items()]
        return [*taken, *dict.fromkeys(self.notes)]
