from railfeeder.common.words import counted


def test_a_count_takes_the_plural_unless_it_is_one():
    assert [counted(n, "seat") for n in (0, 1, 2, 1166)] == ["0 seats", "1 seat", "2 seats", "1,166 seats"]
    assert [counted(n, "bus", "buses") for n in (1, 3)] == ["1 bus", "3 buses"]
