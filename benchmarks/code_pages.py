"""Generate tables of bookings in many code pages, and count how many are read correctly with no `encoding`."""

import random
from collections import Counter
from pathlib import Path

from railfeeder.io.tables import ignore_warning
from railfeeder.io.text import decode_text

ROW_COUNTS = (3, 20, 200)
TABLES_EACH = 8
NAMES = {
    ("pt", "cp1252"): "Campanhã,São Bento,Conceição,Praça da República,Olhão,Évora,"
    "Trindade,Rua das Flores,João Gonçalves,Estádio do Dragão,Matosinhos,António Simões",
    ("de", "cp1252"): "Müller,Hauptstraße,Köln Süd,Schönefeld,Bahnhof,Am Markt,"
    "Jürgen Weiß,Mühlenweg,Rathaus,Gärtnerplatz,Lindenallee,Düsseldorf",
    ("fr", "cp1252"): "Gare de l’Est,Hôtel de Ville,République,Châtelet,François Lefèvre,Place du Marché,"
    "Mairie,Église,Rue Pasteur,Hélène Dupont,Collège,Les Halles",
    ("es", "cp1252"): "Plaza de España,Estación,José Muñoz,Atocha,Chamartín,Calle Mayor,"
    "María García,Alcalá,Ayuntamiento,Peñagrande,Colón,Sol",
    ("fi", "cp1252"): "Hämeentie,Töölö,Pasila,Käpylä,Itäkeskus,Mäkelänkatu,"
    "Kamppi,Sörnäinen,Järvenpää,Rautatientori,Väinö Mäkinen,Malmi",
    ("da", "cp1252"): "Nørreport,Østerport,Søren Jensen,Århus,Næstved,Valby,"
    "Rådhuspladsen,Køge,Kirkevej,Værløse,Skolen,Hillerød",
    ("it", "cp1252"): "Città Studi,Università,Piazza Libertà,Duomo,Niccolò Rossi,Forlì,"
    "Stazione Centrale,Via Roma,Cantù,Municipio,Cefalù,Porta Nuova",
    ("pl", "cp1250"): "Wrocław Główny,Łódź Kaliska,Kraków,Świętokrzyska,Rynek,Plac Wolności,"
    "Gdańsk,Dworzec,Paweł Dąbrowski,Częstochowa,Szkoła,Żoliborz",
    ("cs", "cp1250"): "Kroměříž,Třebíč,Hlavní nádraží,Náměstí Míru,Brno,Anděl,"
    "Jiří Dvořák,Plzeň,Škola,Můstek,Olomouc,České Budějovice",
    ("hu", "cp1250"): "Győr,Keleti pályaudvar,Deák Ferenc tér,Gödöllő,Szeged,Kőbánya,"
    "Fő utca,Városháza,Nagy Péter,Hősök tere,Iskola,Újpest",
    ("ru", "cp1251"): "Новокузнецкая,Вокзал,Улица Ленина,Школа,Иван Петров,Площадь Победы,"
    "Рынок,Больница,Садовая,Парк культуры,Мария Смирнова,Заречье",
    ("uk", "cp1251"): "Хрещатик,Вокзальна,Майдан Незалежності,Львів,Школа,Лікарня,"
    "Олена Шевченко,Поштова площа,Ринок,Київська,Університет,Оболонь",
    ("el", "cp1253"): "Σύνταγμα,Ομόνοια,Πειραιάς,Μοναστηράκι,Δημαρχείο,Νοσοκομείο,"
    "Γιώργος Παππάς,Πλατεία,Σχολείο,Κηφισιά,Αγορά,Σταθμός",
    ("tr", "cp1254"): "Kadıköy,Üsküdar,Şişli,Beşiktaş,Taksim,Çarşı,"
    "Ayşe Yılmaz,Bağcılar,Belediye,İstasyon,Hastane,Atatürk Caddesi",
    ("he", "cp1255"): "תל אביב,חיפה,תחנה מרכזית,רחוב הרצל,בית ספר,דוד כהן,השוק,ירושלים,בית חולים,העירייה,שרה לוי,נתניה",
    ("ar", "cp1256"): "المحطة,شارع النيل,المدرسة,محمد علي,السوق,المستشفى,"
    "ميدان التحرير,الجامعة,القاهرة,فاطمة حسن,البلدية,المطار",
    ("lt", "cp1257"): "Šiauliai,Panevėžys,Klaipėda,Geležinkelio stotis,Vilnius,Žirmūnai,"
    "Turgus,Mokykla,Rotušė,Jonas Petrėnas,Ligoninė,Ąžuolynas",
    ("th", "cp874"): "สยาม,หัวลำโพง,บางซื่อ,ตลาด,โรงเรียน,โรงพยาบาล,สมชาย,ถนนสุขุมวิท,สถานี,วัดใหม่,อโศก,สีลม",
    ("zh", "gbk"): "北京西站,张伟,人民广场,南京路,中山公园,火车站,第一医院,李娜,实验小学,市政府,解放路,东门",
    ("ja", "cp932"): "渋谷駅前,コミュニティセンター,ニュータウン,市役所,山田太郎,中央病院,"
    "本町,小学校前,さくら通り,新宿,佐藤花子,公園入口",
    ("ko", "cp949"): "서울역,동대문,시청,김민수,중앙시장,강남,초등학교,병원앞,종로,이영희,버스터미널,공원",
}


def table(names: list[str], row_count: int, draw: random.Random) -> str:
    """Return a table in which at least one name is not ASCII."""
    while True:
        rows = (
            f"B{row},{draw.choice(names)},{draw.uniform(10, 11):.5f},{draw.uniform(50, 51):.5f},"
            f"{draw.randint(6, 9)}:{draw.randrange(60):02}\r\n"
            for row in range(row_count)
        )
        text = "id,name,lon,lat,train\r\n" + "".join(rows)
        if not text.isascii():
            return text


def main() -> None:
    draw = random.Random(5)
    misread = {row_count: Counter() for row_count in ROW_COUNTS}
    for (language, encoding), names in NAMES.items():
        for row_count in ROW_COUNTS:
            for _ in range(TABLES_EACH):
                text = table(names.split(","), row_count, draw)
                if decode_text(Path("t.csv"), text.encode(encoding), None, ignore_warning).text != text:
                    misread[row_count][language] += 1
    total = len(NAMES) * TABLES_EACH
    for row_count, languages in misread.items():
        print(f"{row_count} rows: {total - languages.total()} of {total} right; misread: {dict(languages)}")


if __name__ == "__main__":
    main()
