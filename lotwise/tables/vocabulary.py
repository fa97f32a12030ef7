"""The usual names of columns, totals and months, as ``cells.words`` spells them."""

from __future__ import annotations

import re

from lotwise.tables.cells import key, words


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


CALENDAR = {
    "day": _set("day dia jour tag giorno dag"),
    "week": _set(
        "week wk weekno weeknum weeknumber isoweek yearweek semana semaine woche kw settimana"
    ),
    "month": _set("month mon mth monthno monthname yearmonth mes mois monat mese maand месяц 月"),
    "quarter": _set("quarter qtr trimestre quartal kwartaal"),
    "year": _set("year yr fiscalyear ano annee jahr anno jaar rok год 年"),
    "period": _set("period periodo periode time"),
}
_DATE = _set("date dt ds data fecha datum datetime timestamp дата 日期 日付 날짜")

_PRODUCT = _set(
    "item sku product part article material stock model produto producto produit prodotto "
    "artikel articulo artigo articolo produkt товар артикул 商品 产品 品番"
)
_CODE = _set("id code no nr num number nummer ref cd cod codigo codice key")
_DESCRIPTION = _set("name description desc ds nome nombre nom descricao descripcion bezeichnung")
_LINE_ITEM = _set("productservice lineitem lineitemname producttitle itemtitle")
_OTHER_ITEM = _set("uniqueid series ean upc gtin barcode asin reference referencia drug")
_OUTLET = _set("retailer store shop outlet branch")

_QUANTITY = _set(
    "quantity quantities qty qtd qtde qte quantidade cantidad quantite quantita menge anzahl "
    "aantal antal ilosc demand demanda количество 数量"
)
_UNITS = _set("units unidades pieces pcs stuck sold usage consumption issued shipped")
_SALES = _set("sales vendas ventas ventes vendite absatz volume count orders y")
_STOCK = _set("hand stock inventory balance forecast returned returns pack min max per")
_MONEY = _set("price cost revenue turnover margin profit discount tax preco precio prix preis")
_REMARKS = _set(
    "note notes comment comments remark remarks weekday dayofweek dow holiday promo promotion "
    "unit uom currency status"
)

_TOTAL = _set(
    "total totals subtotal subtotals grandtotal sum totale totaal totalt totaux totales totais "
    "summe gesamt insgesamt gesamtergebnis gesamtsumme zwischensumme razem итого всего "
    "合计 合計 总计 総計 합계"
)
# These may also name a product, so the figures have to bear them out.
_PERHAPS_TOTAL = _set("all tot ttl overall suma soma somme average avg mean ytd")
_TOTAL_WORDS = (
    _set("grand sub general geral generale overall all of row column items products value amount")
    | _TOTAL
    | _QUANTITY
    | _UNITS
    | _SALES
    | _MONEY
)
_FORMULA = re.compile(r"[=+\-@]\w+\(")  # a product may be named =SUM(A1)
_FOOTER = re.compile(
    r"(sources?|notes?|fonte|fuente|quelle)\s*:|"
    r"(generated|exported|printed|created)(\s*(:|\d|$)| (on|at|by|from|with)\b)"
    r"|page \d|end of |\(?\d+ (rows|records|items|products)\b|[*©]|```|[-=_]{3}",
    re.IGNORECASE,
)

# English, Spanish, Portuguese, French, German, Italian and Dutch.
_MONTH_NAMES = (
    "january enero janeiro janvier januar janner gennaio januari",
    "february febrero fevereiro fevrier februar febbraio februari",
    "march marzo marco mars marz maerz mrz maart mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # juin or juillet
}


def calendar_part(name: str) -> str | None:
    """'year', 'month', 'week' and so on, if that is what the column is called."""
    spelling = key(name)
    return next((part for part, names in CALENDAR.items() if spelling in names), None)


def date_rank(name: str) -> int | None:
    """How surely a column holds dates, from 0 for the surest; None if its name does not say."""
    if key(name) in _DATE:
        return 0
    if _DATE.intersection(words(name)) or key(name).endswith(("date", "datum")):
        return 1
    part = calendar_part(name)
    return None if part is None else 2 + list(CALENDAR).index(part)


def item_rank(name: str) -> int | None:
    """Likewise for products. A code comes before a description, which may change."""
    spelling = key(name)
    if spelling in ("item", "sku"):
        return ("item", "sku").index(spelling)
    for rank, details in ((2, _CODE), (3, {""}), (4, _DESCRIPTION)):
        if spelling != "stock" and _joins(spelling, _PRODUCT, details):
            return rank
    if words(name)[-1:] == ["sku"]:  # 'Variant SKU'
        return 2
    if spelling in _LINE_ITEM:
        return 4
    if spelling in _OTHER_ITEM or spelling in ("code", "codigo"):
        return 5
    if spelling in _DESCRIPTION - _DATE:
        return 6
    return 7 if is_outlet(name) else None


def is_code(name: str) -> bool:
    """Whether a column is named like product codes, and as no product would be."""
    return item_rank(name) in (0, 1, 2)


def is_counter(name: str) -> bool:
    """Whether a column is named like a count of periods: 't', 'Week index'."""
    return key(name) in ("t", "index") or any(map(calendar_part, words(name)))


def is_outlet(name: str) -> bool:
    """Whether a column names a shop, which is the 'product' only where nothing else is."""
    return _joins(key(name), _OUTLET, {"", "id", "name"})


def quantity_rank(name: str) -> int | None:
    """Likewise for the units sold."""
    parts = set(words(name))
    if parts & (_MONEY | _STOCK) or any(map(str.isdigit, parts)):  # 'Bolt 100 pcs' is a product
        return None
    if key(name) in _QUANTITY:
        return 0
    for rank, names in enumerate((_QUANTITY, _UNITS), start=1):
        if parts & names:
            return rank
    return 3 if key(name) in _SALES else None


def is_quantity(name: str) -> bool:
    """Whether a name says 'units sold' as no product would. 'Wall units' may be furniture."""
    parts = set(words(name))
    return bool(parts & _QUANTITY) or parts <= _UNITS | _SALES | _TOTAL | {"net"}


def is_money(name: str) -> bool:
    """Whether a column is named like a price or a revenue."""
    return bool(_MONEY.intersection(words(name)))


def is_side_column(name: str) -> bool:
    """Whether a column beside the products is the calendar, a price or a remark."""
    spelling = key(name)
    return (
        bool(calendar_part(name)) or spelling in _REMARKS or _joins(spelling, _MONEY, {"", "unit"})
    )


def is_total(name: str) -> bool:
    """Whether a name says 'total' and nothing else. 'Total Care' may be a toothpaste."""
    parts = set(words(name))
    return bool(parts & _TOTAL) and parts <= _TOTAL_WORDS and not _FORMULA.match(name)


def is_brand_or_total(name: str) -> bool:
    """Whether a name that says 'total' is short enough to be that of a product too."""
    return key(name) in ("total", "sum") and is_total(name)


def mentions_total(name: str) -> bool:
    """Whether a name could be that of a total or a subtotal."""
    parts = [] if _FORMULA.match(name) else words(name, asides=True)
    return any(word in _TOTAL or word in _PERHAPS_TOTAL for word in parts)


def is_footer(line: str) -> bool:
    """Whether text starts like the small print under a report."""
    return bool(_FOOTER.match(line))


def _joins(spelling: str, nouns: frozenset[str], details: frozenset[str] | set[str]) -> bool:
    """Whether a name is one of ``nouns`` with one of ``details`` before or after it."""
    return any(
        spelling.removeprefix(noun) in details or spelling.removesuffix(noun) in details
        for noun in nouns
        if noun in spelling
    )
