"""After any history of deliveries and changes, the warehouse is what a plain model of the record gives.

The model keeps every version of every file, and plays those that stand into a dictionary.
"""

import random
import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.projects import Utility, assert_same_results, day, further

OFFSETS = {"UTC": 0, "Etc/GMT+5": 5, "Etc/GMT-9": -9}
HOURS = 96


@dataclass(eq=False)
class Version:
    """One content of one path: the hour and value of each turbidity reading."""

    path: str
    rows: dict[int, float]
    grown_from: "Version | None" = None
    withdrawn: bool = False

    @property
    def text(self):
        times = {hour: datetime(2025, 1, 1) + timedelta(hours=hour) for hour in self.rows}
        return "Time,Turbidity\n" + "".join(f"{times[hour]},{value}\n" for hour, value in self.rows.items())


class History:
    def __init__(self, seed, folder):
        self.rng, self.utility = random.Random(seed), Utility(folder, only=["turbidity"], as_of="2025-01-06")
        self.versions, self.changes, self.count, self.story = [], [], 0, []
        self.zones, self.merged = {"a": "UTC", "b": "UTC"}, False

    def sound_rows(self, first, count):
        """Readings that any two files agree on, with a flush at hour 40."""
        return {hour: 9 if hour in (40, 41) else 0.2 + hour % 7 / 100 for hour in range(first, first + count)}

    def deliver(self):
        rng = self.rng
        path = f"net/{rng.choice('ab')}/{rng.choice(['latest', 'latest', 'log', rng.randrange(999)])}.csv"
        own = [version for version in self.versions if version.path == path]
        version = Version(path, self.sound_rows(rng.randrange(HOURS - 30), rng.randint(5, 30)))
        if own and rng.random() < 0.4:
            version = Version(path, own[-1].rows | self.sound_rows(max(own[-1].rows) + 1, 6), own[-1])
        elif (
            own[1:]
            and not own[0].withdrawn
            and own[0].rows != own[-1].rows
            and own[0].text not in own[-1].text
        ):
            version = Version(path, own[0].rows)
        else:
            # Each content is its own, with a correction.
            version.rows[rng.choice(list(version.rows))] = round(rng.uniform(0.3, 0.5), 6)
        self.versions.append(version)
        self.utility.drop(path, version.text)
        if rng.random() < 0.2:
            self.run()
            (self.utility.root / "inbox" / path).unlink()
        return f"deliver {path} {min(version.rows)}-{max(version.rows)}"

    def change_zone(self):
        folders = "ab" if self.merged else self.rng.choice(["a", "b", "ab"])
        self.zones |= dict.fromkeys(folders, self.rng.choice(list(OFFSETS)))
        return f"zones {self.zones}"

    def slip(self):
        before = self.stored()
        self.configure(time_column="Tmie")
        self.utility.run()
        assert self.stored() == before
        return "a slip in the settings"

    def withdraw(self):
        version = self.rng.choice(list({version.path: version for version in self.versions}.values()))
        if version.withdrawn:
            return "nothing"
        gone = [one for one in self.versions if (one.path, one.rows) == (version.path, version.rows)]
        for one in reversed(self.versions):
            gone += [one.grown_from] if one in gone and one.grown_from else []
        gone = [one for one in gone if not one.withdrawn]
        self.change(("withdraw", gone), "files", "withdraw", version.path)
        for one in gone:
            one.withdrawn = True
        return f"withdraw {version.path}"

    def rename(self):
        sites = sorted({site for site, _ in self.expected()})
        if not sites:
            return "nothing"
        old, new = self.rng.choice(sites), f"site {self.count}"
        # Sites in different zones disagree too much to be merged.
        if len(sites) > 1 and len(set(self.zones.values())) == 1 and self.rng.random() < 0.6:
            new, self.merged = next(site for site in sites if site != old), True
        self.change(("rename", old, new), "sites", "rename", f"net/{old}", new)
        return f"rename {old} to {new}"

    def undo(self):
        if not self.changes:
            return "nothing"
        number, (action, subject, *_) = self.changes.pop()
        self.utility.change("changes", "undo", number)
        for version in subject if action == "withdraw" else ():
            version.withdrawn = False
        return f"undo {number}"

    def change(self, record, *words):
        self.count += 1
        self.changes.append((self.count, record))
        self.utility.change(*words)

    def configure(self, **rule):
        rules = [{"match": f"net/{folder}/*", "timezone": zone} | rule for folder, zone in self.zones.items()]
        self.utility.configure(files=rules)

    def run(self):
        self.configure()
        assert not self.utility.run().problems, self.story

    def expected(self):
        readings = {}
        for version in (version for version in self.versions if not version.withdrawn):
            site = folder = version.path.split("/")[1]
            for _, (action, *names) in self.changes:
                site = names[1] if action == "rename" and names[0] == site else site
            for hour, value in version.rows.items():
                if not (version.grown_from and hour in version.grown_from.rows):
                    readings[site, day(0) + (hour + OFFSETS[self.zones[folder]]) * 3600] = value
        return readings

    def stored(self):
        rows = self.utility.rows("SELECT site, epoch(time)::BIGINT, value FROM readings")
        assert len({row[:2] for row in rows}) == len(rows)
        return {row[:2]: row[2] for row in rows}


def play(seed, folder, steps):
    history = History(seed, folder / "lived")
    moves = [history.deliver] * 5 + [
        history.change_zone,
        history.slip,
        history.withdraw,
        history.rename,
        history.undo,
    ]
    for step in range(steps):
        move = history.rng.choice(moves) if step > 1 else history.deliver
        history.story.append(move())
        if move in (history.deliver, history.change_zone, history.slip):
            history.run()
        assert history.stored() == history.expected(), history.story
    fresh = Utility(folder / "fresh", only=["turbidity"], as_of="2025-01-06")
    rows = (
        f"{site},{datetime.fromtimestamp(time, UTC)},{value}\n"
        for (site, time), value in sorted(history.expected().items())
    )
    fresh.drop("net/all.csv", "Site,Time,Turbidity\n" + "".join(rows))
    fresh.run()
    # A renamed site's alarms keep the ids that its old name gave them.
    lived, rebuilt = (
        {
            name: frame.drop("alarm_id", "incident_id", "network_incident_id", "alarm_ids", strict=False)
            for name, frame in one.results().items()
        }
        for one in (history.utility, fresh)
    )
    ordered = (
        {name: frame.sort(frame.columns[:4]) for name, frame in one.items()} for one in (lived, rebuilt)
    )
    assert_same_results(*ordered)


@pytest.mark.parametrize("seed", [0, *further(1)])
def test_it_equals_the_model_at_every_step_and_a_single_load_at_the_end(seed, tmp_path):
    play(seed, tmp_path, 12)


if __name__ == "__main__":
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        with TemporaryDirectory() as scratch:
            try:
                play(number, Path(scratch), 16)
                print("seed", number, "passed", flush=True)
            except AssertionError as failure:
                print("seed", number, "FAILED", failure, flush=True)
