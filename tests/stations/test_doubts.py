"""Station files that can be read, but are implausible or do not fit the waveforms."""

import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station

from phasemill.core.errors import InputError
from phasemill.stations.checks import check_against_waveforms
from phasemill.stations.discovery import find_station_files
from phasemill.stations.metadata import Stations, read_stations

NOW = 1.6e9
SITES = [("XX", f"S{k}") for k in range(5)]
POINTS = [(40.0, 20.0), (40.1, 20.0), (40.0, 20.1), (39.9, 20.0), (40.0, 19.9)]


def table(path, heights=(100,) * 5, header="elevation", points=POINTS, name="S{}"):
    rows = [
        f"{name.format(k)},{latitude},{longitude},{height}"
        for k, ((latitude, longitude), height) in enumerate(zip(points, heights, strict=True))
    ]
    path.write_text("\n".join([f"station,lat,lon,{header}", *rows]))
    return path


def doubts(stations):
    rows = stations.problems + check_against_waveforms(stations, SITES)
    return [f"{row['kind']} {row.get('station', '')}: {row['detail']}" for row in rows]


def header_rows(points=POINTS, **more):
    return [
        {"network": "XX", "station": site[1], "channel": "HHZ", "latitude": lat, "longitude": lon}
        | more
        for site, (lat, lon) in zip(SITES, points, strict=True)
    ]


@pytest.mark.parametrize(
    ("header", "heights", "words"),
    [
        ("Elevation", (3.312, 2.514, 2.707, 2.433, 2.298), "look like km"),
        ("elev", (1.2, 0.8, 0.4, 2.1, 0), "look like km"),
        ("elev", (-2.41, -3.05, -2.77, -2.9, -1.98), "look like km"),
        ("elevation_m", (3.312, 2.514, 2.707, 2.433, 2.298), "look like km"),
        ("elev", (3312, 2514, 2.707, 2433, 2298), "S2, 2.707 m, looks like km"),
        ("elev", (3312, 2514, -999, 2433, 2298), "S2, -999 m, looks like a placeholder"),
        ("Hoehe", (3312, 2514, 2707, 2433, 2298), "hoehe' is known as the elevation"),
    ],
)
def test_implausible_elevations_are_told(tmp_path, header, heights, words):
    (doubt,) = doubts(read_stations(table(tmp_path / "a.csv", heights, header)))
    assert doubt.startswith("doubtful_elevation")
    assert words in doubt


@pytest.mark.parametrize(
    ("header", "heights", "first_m"),
    [
        ("elevation_km", (3.312, 2.514, 2.707, 2.433, 2.298), 3312),
        ("elevation_km", (0.0035, 0.0021, 0.0043, 0.0012, 0.0077), 3.5),
        ("elevation_m", (3.5, 2.1, 4.3, 1.2, 7.7), 3.5),
        ("elevation", (3, 2, 0, 1, 7), 3),
        ("elevation", (0,) * 5, 0),
        ("elevation", (3312, 2514, 3, 2433, 2298), 3312),
    ],
)
def test_plausible_elevations_are_not(tmp_path, header, heights, first_m):
    stations = read_stations(table(tmp_path / "a.csv", heights, header))
    assert doubts(stations) == []
    assert stations.position(SITES[0], NOW).elevation_m == pytest.approx(first_m)


def test_elevations_in_km_in_waveform_headers_are_told():
    rows = [row | {"elevation_m": 1.237 + k / 7} for k, row in enumerate(header_rows())]
    (doubt,) = doubts(Stations().with_fallback(rows))
    assert "look like km" in doubt


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ((40.0, -19.9), "the sign of its longitude looks wrong"),
        ((-40.0, 19.9), "the sign of its latitude looks wrong"),
        ((19.9, 40.0), "look swapped"),
        ((43.0, 19.9), "are 332 km from the network"),
        ((0.0, 0.0), "km from the network"),
    ],
)
def test_a_station_far_from_its_network_is_told(tmp_path, point, words):
    (doubt,) = doubts(read_stations(table(tmp_path / "a.csv", points=[*POINTS[:4], point])))
    assert doubt.startswith("doubtful_coordinates S4")
    assert words in doubt


def test_a_network_across_the_date_line_is_whole(tmp_path):
    points = [(latitude, (longitude + 340) % 360 - 180) for latitude, longitude in POINTS]
    assert doubts(read_stations(table(tmp_path / "a.csv", points=points))) == []


@pytest.mark.parametrize(("latitude", "told"), [(40.002, False), (40.5, True)])
def test_a_channel_far_from_its_station_is_told(tmp_path, latitude, told):
    channels = [Channel("HHZ", "", 40, 20, 90, 0), Channel("HNZ", "", latitude, 20, 90, 0)]
    network = Network("XX", [Station("S0", 40, 20, 90, channels)])
    Inventory([network]).write(str(tmp_path / "a.xml"), "STATIONXML")
    far = "doubtful_coordinates S0: the coordinates of XX.S0..HNZ are 55.6 km from those of XX.S0"
    assert doubts(read_stations(tmp_path / "a.xml")) == [far] * told


def test_a_table_overrules_waveform_headers_that_disagree(tmp_path):
    rows = header_rows([*POINTS[:4], (40.2, 19.9)])
    rows.append(rows[0] | {"channel": "HNZ", "latitude": 41.0})
    stations = read_stations(table(tmp_path / "a.csv")).with_fallback(rows)
    (doubt,) = doubts(stations)
    assert doubt.startswith("doubtful_coordinates S4")
    assert "22.2 km away" in doubt
    assert stations.position(SITES[4], NOW, "", "HHZ") == (*POINTS[4], 100)
    assert stations.position(SITES[0], NOW, "", "HNZ") == (*POINTS[0], 100)


def test_a_later_source_adds_the_sensors_that_a_table_lacks(tmp_path):
    surface = header_rows(elevation_m=120.0)
    rows = [*surface, surface[0] | {"location": "10", "channel": "DPZ", "burial_m": 800.0}]
    stations = read_stations(table(tmp_path / "a.csv")).with_fallback(rows)
    sensors = [("", "HHZ"), ("", "HHN"), ("10", "DPZ"), ("10", "DP1")]
    heights_m = [stations.position(SITES[0], NOW, *codes).elevation_m for codes in sensors]
    assert heights_m == [100, 100, -700, -700]


@pytest.mark.parametrize(
    "name",
    [
        *("XX.S{}", "XX_S{}", "XX.S{}.", "XX.S{}.00", "XX.S{}.HHZ", "XX.S{}..HH", "XX.S{}.00.HH?"),
        *("XX.S{}.--.HHZ", ".S{}..HHZ", "FDSN:XX_S{}_00_H_H_Z", "xx.s{}"),
    ],
)
def test_ids_name_their_stations(tmp_path, name):
    stations = read_stations(table(tmp_path / "a.csv", name=name))
    assert [stations.position(site, NOW, "00", "HHZ")[:2] for site in SITES] == POINTS
    assert doubts(stations) == []


def test_a_table_of_ids_places_each_sensor(tmp_path):
    (tmp_path / "a.csv").write_text(
        "id,lat,lon,elevation_m\nXX.S0..HH,40,20,100\nXX.S0.10.DP,40,20,-900"
    )
    stations = read_stations(tmp_path / "a.csv")
    assert stations.position(SITES[0], NOW, "10", "DPN").elevation_m == -900
    assert stations.position(SITES[0], NOW, "", "HHN").elevation_m == 100


def test_a_table_that_matches_nothing_shows_a_spelling_from_each_side(tmp_path):
    path = table(tmp_path / "a.csv", name="XX-S{}")
    words = "5 rows were read, and none matches .*'XX-S0', and the waveforms 'XX.S0'"
    with pytest.raises(InputError, match=f"a.csv: {words}"):
        doubts(read_stations(path))
    for placed_otherwise in (
        read_stations(path).with_fallback(header_rows()),
        read_stations([table(tmp_path / "b.csv"), path]),
    ):
        (row,) = check_against_waveforms(placed_otherwise, SITES)
        assert (row["source"], row["kind"]) == ("a.csv", "unmatched_stations")


@pytest.mark.parametrize("name", ["iceland_stations.txt", "waves/Station-List.csv", "sta.dat"])
def test_tables_are_found_by_name_and_by_the_stations_in_them(tmp_path, name):
    (tmp_path / "waves").mkdir()
    table(tmp_path / "other_stations.csv", name="B{}")
    table(tmp_path / "picks.csv")
    expected = table(tmp_path / name)
    found, (remark,) = find_station_files(tmp_path / "waves", SITES)
    assert found == [expected]
    assert "other_stations.csv: 5 rows were read" in remark
