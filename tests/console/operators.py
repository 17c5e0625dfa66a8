"""A small project with one of each kind of trouble, and somebody who uses its console without a browser."""

import io
import re
from html import unescape
from urllib.parse import urlencode

from clearwell.config.settings import ConsoleSettings
from clearwell.console.app import create_app
from clearwell.evaluation.network import downstream_of, simulate_site
from clearwell.support.durations import HOUR
from tests.projects import Utility, day, hours, samples

HOSTILE = "=<img src=x onerror=alert(1)>&'\""
NOW = day(10) + 2 * HOUR
SETTINGS = """\
# Our own remark.
timezone: America/New_York   # not UTC
as_of: 2025-01-11T02:00Z
water: treated
files:
- {match: "a.csv", timezone: UTC}
detectors: {lpcf: {enabled: false}, mvnn: {enabled: false}, turbidity: {enabled: false}}
networks:
    north:
        sites:
            works: {latitude: 51.5, longitude: -2.54}
            reservoir:
                upstream: works    # by the trunk main
                latitude: 51.48
                longitude: -2.52
# The end.
"""


def blocks():
    """Contamination passes the works and the reservoir on day 9, and one reading at the works is 77 NTU."""
    works = simulate_site(1, 10, 900)
    works.values[hours(works, 8 * 24 + 9, 3)] += [-0.3, 0, 0, 0, 1.2]
    reservoir = downstream_of(works, 2 * HOUR, 2)
    works.values[100, 1] = 77
    return works, reservoir


def troubled_utility(folder):
    utility, (works, reservoir) = Utility(folder), blocks()
    utility.project.settings_file.write_text(SETTINGS)
    utility.drop("north/works/a.csv", works)
    utility.drop("north/reservoir/a.csv", reservoir)
    quoted = '"' + HOSTILE.replace('"', '""') + '"'
    utility.drop(
        "north/lab.csv", samples(("tap", 2, "<1"), ("tap", 9, 40), (quoted, 8, 3), ("school", 8, "<1"))
    )
    utility.run()
    return utility


def words_in(markup):
    return " ".join(
        unescape(re.sub(r"<(script|style|datalist).*?</\1>|<[^>]*>", " ", markup, flags=re.S)).split()
    )


def site_address(site, part="", **more):
    return f"/site{part}?{urlencode({'network': 'north', 'site': site} | more)}"


class Operator:
    def __init__(self, utility, app=None, **options):
        self.app = app or create_app(utility.project, ConsoleSettings(**options))
        self.app.testing = True
        self.client, self._token = self.app.test_client(), None

    def get(self, address, **options):
        return self.client.get(address, follow_redirects=True, **options)

    def sees(self, address="/"):
        return words_in(self.get(address).text)

    def post(self, address, fields=(), follow=True, **options):
        self._token = self._token or re.search(r'csrf_token" value="(.*?)"', self.get("/data").text)[1]
        data = {"csrf_token": self._token} | dict(fields)
        return self.client.post(address, data=data, follow_redirects=follow, **options)

    def log_in(self, name, password, **options):
        answer = self.post("/login", {"name": name, "password": password}, follow=False, **options)
        self._token = None if answer.status_code == 303 else self._token
        return answer.status_code

    def open_work(self):
        """What the morning's page would send for each incident, by its headline and its place."""
        entries = re.findall(r"<article.*?</article>", self.get("/").text, re.S)
        return {
            words_in(
                re.search(r"<h3.*?</h3>", one)[0] + re.search(r'"meta">.*?</b>', one)[0].partition(">")[2]
            ): (re.search(r'name="incident" value="(.*?)"', one)[1])
            for one in entries
        }

    def reference(self, words):
        (found,) = (reference for title, reference in self.open_work().items() if words in title)
        return found

    def act(self, do, *references, **fields):
        return words_in(self.post("/act", {"do": do, "incident": list(references)} | fields).text)

    def upload(self, content, name="export.csv", network="north", site="new"):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content), name
        return self.post("/data/upload", {"file": file, "network": network, "site": site})

    def choose(self, preview, do, **fields):
        address = unescape(re.search(r'id="reading" method="post" action="(.*?)"', preview.text)[1])
        return self.post(address, {"do": do} | fields)

    def confirm(self, preview, **fields):
        """Loads with choices that have to be confirmed, and returns what was asked."""
        asked = self.choose(preview, "load", **fields)
        self.choose(
            preview, "load", confirmed=re.search(r'"confirmed" value="(.*?)"', asked.text)[1], **fields
        )
        return words_in(asked.text)
