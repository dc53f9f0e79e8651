from railfeeder.config.live import Messages
from railfeeder.export.drawing import Drawing
from railfeeder.export.messages import message_rows
from support.day import Day
from support.town import booking, write_city


def test_a_text_after_midnight_has_the_next_date_and_each_part_its_seats(tmp_path):
    night = {"trains": ["23:30", "01:20"], "service": {"start": "23:00", "end": "02:00"}}
    day = Day(write_city(tmp_path, [booking("A", 500, 395, "01:20", riders=10)], **night))
    texts = [
        row["text"]
        for row in message_rows(
            day.outcome, Drawing(legs=[], streets=[]), {}, Messages(to_station="{date} {train} {riders}")
        )
    ]
    assert texts == ["2024-05-16 01:20 8", "2024-05-16 01:20 2"]
