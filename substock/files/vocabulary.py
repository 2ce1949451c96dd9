"""What people call their columns and labels.

A name only casts one vote. A table in a language that is missing here is read by its contents, or
else the reader asks.
"""

from substock.files.words import Words

# Whole headers, the preferred one first.
_THINGS = ("product", "sku", "item", "material", "article", "part")
_CODES = ("", "_id", "_code", "_number", "_no")
PRODUCT_CODE = (
    *(thing + code for thing in _THINGS for code in _CODES),
    *("stock_code", "artikel", "artikelnummer", "produkt", "produit", "producto"),
)
PRODUCT = (*PRODUCT_CODE, *(f"{thing}_name" for thing in _THINGS), "name")
ORDER_DATE = ("order_date", "date_ordered", "ordered_on", "ordered_at", "bestelldatum")
DATE = (
    *("date", *ORDER_DATE, "invoice_date", "delivery_date", "due_date", "ship_date", "sales_date"),
    *("datetime", "timestamp", "created_at", "datum", "fecha", "day", "week", "month", "period"),
)
ORDERED = ("order_quantity", "quantity_ordered", "ordered_quantity", "order_qty", "qty_ordered")
QUANTITY = (
    *("quantity", "qty", *ORDERED, "ordered", "units", "units_sold", "pieces", "pcs", "demand"),
    *("menge", "anzahl", "quantité", "cantidad"),
)

# Words within a header.
PRODUCT_WORDS = Words(
    "product* produkt* produit* produto* prodott* produs sku* item* lineitem material* materiaal*",
    "matnr artic* artik* artig* artyk* part asin ware vare* vara tuote* towar* zboží výrobek",
    "termék* cikk* ürün* malzeme товар* артикул номенклатура",
    "商品 品目 品番 产品 物料 品名 상품 품목",
)
DESCRIPTION = Words(
    "descri* desc name title *bezeichnung beschreibung désignation libellé nom nombre nome naam",
    "omschrijving nazwa název navn namn benämning nimi наименование 名称",
)
QUANTITY_WORDS = Words(
    "*quantity quantities *qty qte qta qtd qtde quantit* quantidade cantidad* cant cantitate",
    "*menge* *anzahl stück* stk aantal antal antall ilość liczba množství počet määrä kpl adet",
    "miktar* mennyiség darab количество кол_во units pieces pcs unidades pezzi stuks sztuk* count",
    "数量 個数 销量 수량",
)
DEMAND_WORDS = Words(
    "ordered order demand* sold *bestell* auftrags* bedarf nachfrage verkauft* absatz command*",
    "vendu* pedid* vendid* ordinat* vendut* besteld verkocht solgt såld* sprzedan* продано",
)
SALES = Words("sales ventes ventas vendas vendite verkauf verkoop salg sprzedaż продажи volume")
DELIVERED = Words("ship* deliver* invoiced fulfil* *liefer* livr* entreg* open remaining picked")
MONEY = Words(
    "*price* cost* value revenue* turnover discount* tax* vat margin profit fee* rate msrp eur usd",
    "gbp *preis* *wert *umsatz* *betrag *kosten rabatt mwst prix montant valeur coût remise ht ttc",
    "precio importe valor coste costo preço prezzo importo valore *prijs bedrag omzet waarde *pris",
    "belopp beløb cena wartość kwota hinta fiyat* tutar* цена сумма стоимость 単価 金額 价格 金额",
    "单价 가격 금액",
)
AMOUNT = Words("amount amt")
IDENTIFIER = Words(
    "id no nr num number code key ref reference line pos position *nummer numéro número nº kod",
    "código codice invoice receipt ticket *beleg rechnung facture factura ean upc gtin barcode zip",
    "postcode phone index unnamed номер 番号",
)
BARE_NUMBER = Words("number no nr num nombre número")  # a count as often as an identifier
PLACE = Words(
    "shop* store* branch site plant warehouse* whs location region* country city state channel",
    "depot outlet market bin lot batch *filiale laden werk lager lagerort standort land magasin",
    "boutique entrepôt pays tienda sucursal almacén país loja armazém negozio magazzino winkel",
    "vestiging magazijn filiaal butik* sklep magazyn prodejna sklad myymälä mağaza şube depo",
    "geschäft markt verkaufsstelle niederlassung agence point_de_vente punto_vendita kauppa",
    "obchod bolt üzlet magazin",
    "магазин склад 店 倉庫 仓库 매장",
)
PARTY = Words(
    "customer* client* buyer account vendor supplier seller salesperson employee cashier user",
    "billing shipping email kunde* kund klant* klient* asiakas müşteri клиент 顧客 客户 고객",
)
GROUPING = Words(
    "categor* kategor* *group* *gruppe groupe grupo family famille familia brand marke marque",
    "class department segment color colour farbe size currency währung devise moneda payment "
    "priority",
)
REMARK = Words("note* comment* remark* memo bemerkung* kommentar notiz remarque observa* opmerking")
STOCK = Words(
    "stock* on_hand onhand qoh soh inventory balance available *bestand* lager* existencia* saldo",
    "inventario estoque giacenz* voorraad *beholdning zapas* stan zásob* varasto* stok остат*",
    "在庫 库存 재고",
)
CIRCUMSTANCE = Words(
    "promo* aktion* werbung oferta holiday* feiertag férié festivo temp temperatur* rain weather",
    "wetter hour* stunde* heure* hora* ora uur customers visitors footfall weight gewicht poids",
    "peso cumul* kumul* acumul* ytd running",
)
CALENDAR = Words(
    "day weekday week calendar_week week_no week_number month quarter year period kw tag wochentag",
    "woche monat jahr jour semaine mois année día semana mes año",
)
DATE_WORDS = Words(
    "*date* *datum* day* week* month* period* time* ds dt fecha data dato dag päivä* pvm tarih*",
    "дата 日付 日期 날짜",
)
ORDERED_ON = Words(
    "order* created placed purchase* sale* sold transaction posting document *bestell* auftrag*",
    "beleg* buchung* erstellt command* pedido ordine venta vente zamówienia 注文 受注",
)
CLOCK = Words(
    "time hour stunde *zeit heure hora ora orario tijd tid klokke* godzina čas saat время 時刻 时间"
)
STATUS = Words(
    "*status* state type kind event movement *art *typ statut état estado estatus situação stato",
    "tipo soort toestand stan stav tila durum* állapot статус тип 状態 状态 区分 ステータス 상태",
    "direction richtung sens stage outcome rejection measure key_figure kennzahl version scenario",
)
UNIT = Words(
    "uom um unit units me *einheit unité unidad unidade unità eenheid enhet jm birim 単位 单位"
)

# Words within a cell.
TOTAL = Words(
    "*total* *totaal totaux totalt sum subsum *summe summa suma soma somme somma gesamt* *ergebnis",
    "razem ogółem łącznie celkem součet spolu összesen yhteensä *toplam i_alt ukupno skupaj итог*",
    "всего σύνολο 合計 小計 総計 合计 小计 总计 합계 소계 overall all_products all_items all alle",
)
AVERAGE = Words(
    "average avg mean median min max minimum maximum durchschnitt* mittelwert moyenne promedio",
    "media média gemiddeld* średnia průměr ortalama среднее 平均 평균",
)
CANCELLED = Words(
    "cancel* *storn* annul* anul* void* reject* declin* failed deleted draft quote quotation",
    "abgelehnt abgesagt abgebrochen gelöscht angebot refusé rechazad* rifiutat* geannuleerd",
    "zrušen* makuler* avbruten avbrutt kansellert peruutettu peruttu iptal* törölve отмен*",
    "аннулир* скасован* ακυρ* キャンセル 取消 취소",
)
RETURNED = Words(
    "return returns returned refund refunds refunded credit_note credit_memo rma retour retours",
    "retoure* retourné* retur gutschrift rückgabe *erstatt* avoir rembours* devol* devuelt* abono",
    "reembols* reso resi rimbors* creditnota zwrot* vratka vrácen* palautus iade возврат*",
    "返品 返金 退货 退款 반품 환불",
)
SUPPLY = Words(
    "purchase* goods_receipt receipt received inbound in transfer adjustment production restock",
    "wareneingang zugang eingang einkauf umlagerung inventur achat réception entrée compra entrada",
)
ISSUE = Words("out outbound issue goods_issue abgang ausgang warenausgang sortie salida saída")
QUALIFIED = Words("not non no un partial* partly part nicht kein teil* sans sin pas request*")
FULFILLED = Words(
    "shipped deliver* complete* closed open paid fulfilled unfulfilled invoiced billed confirmed",
    "released processing pending sale sales sold order ordered invoice payment ok done active",
    "partial* authorized approved posted new actual* *geliefert versandt versendet offen bezahlt",
    "abgeschlossen verkauf livré* expédié* payé* vente entregad* enviad* pagad* venta",
)
PLANNED = Words(
    "forecast* fcst budget* plan planned target prognose prévision* previsi* pronóstico"
)
PIECES = Words(
    "pc pcs piece* ea each unit units item items nos no st stk stck stück u ud uds un unidad*",
    "unité* pz pezz* stuk* szt ks kpl adet db шт 個 个 件 개",
)
PACKS = Words(
    "box* bx case* cs carton* ctn pack* pk pkg pallet* pal plt dozen doz dz crate* tray* bag*",
    "karton* kar kiste* palette* dutzend colis caisse* boîte* caja* caixa* cx scatol* doos kg g t",
    "lb koli opak* коробка упак ケース 箱",
)
PACK_SIZE = Words(
    "factor *faktor facteur fator conversion pack_size case_size inhalt colisage per_case per_box",
    "per_pack per_carton pro_karton par_carton por_caja",
)
THOUSANDS = Words(
    "000 000s 1000 1000s 1_000 thousand* k kpcs tsd tstk tausend* millier* miles milhares migliaia "
    "duizend*",
    "tusen* tys tis тыс 千 천",
)
MILLIONS = Words("million* mio mn millon* milioni млн 百万")
NO = Words("no n false 0 nein non falsch faux nee nie nej ei não hayır нет not")
YES = Words("yes y true x ja j wahr oui vrai si sim tak ano evet да")
