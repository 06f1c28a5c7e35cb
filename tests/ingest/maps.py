"""Small OpenStreetMap files. Node n lies n hundredths of a degree north of 59° N, 18° E."""

import osmium

STEP_M = 1111.95


def osm_xml(ways, chargers=(), missing=(), tagged=None):
    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node in sorted({node for nodes, _ in ways for node in nodes} - set(missing)):
        charger = {"amenity": "charging_station", "socket:type2_combo:output": "350 kW"}
        inside = tags(charger) if node in chargers else tags((tagged or {}).get(node, {}))
        lines.append(f'<node id="{node}" lat="{59 + node / 100:.2f}" lon="18">{inside}</node>')
    for number, (nodes, pairs) in enumerate(ways, start=1):
        refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<way id="{number}">{refs}{tags(pairs)}</way>')
    return "\n".join([*lines, "</osm>"])


def write_country(path):
    """Write one road of 110 km with three chargers, in the format that `path` names."""
    xml = osm_xml([(range(1, 101), {"highway": "trunk", "maxspeed": "90"})], chargers=(1, 50, 100))
    with osmium.SimpleWriter(path) as writer:
        for thing in osmium.FileProcessor(osmium.io.FileBuffer(xml.encode(), "osm")):
            writer.add(thing)
    return path


ENDS = {"origin": (59.01, 18), "destination": (60, 18)}
END_FLAGS = ["--origin", "59.01,18", "--destination", "60,18"]
