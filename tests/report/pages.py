"""A report, read as a browser would."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

_SVG = "data:image/svg+xml;base64,"
_ACTIVE_OR_FOREIGN = {"script", "link", "iframe", "object", "embed", "form", "b"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.figures = {}  # by title, the words in each
        self.feed(path.read_text("utf-8"))

    @property
    def is_inert(self):
        """Nothing runs, nothing is fetched, and no user's text became markup."""
        is_own = all(address.startswith(("data:", "#")) for address in self.addresses)
        return is_own and not self.tags & _ACTIVE_OR_FOREIGN

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.addresses += [attributes[name] for name in ("src", "href") if name in attributes]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].removeprefix(_SVG)))
            self.tags |= {element.tag.split("}")[-1] for element in svg.iter()}
            self.figures[attributes["alt"]] = " ".join(svg.itertext())

    def handle_data(self, data):
        self.text += data
