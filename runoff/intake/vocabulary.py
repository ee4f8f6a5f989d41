"""These are the words of headings and titles: in English, and as abbreviated or in four other languages."""

_TERMS = {
    "year": "annee annees exercice jahr ano anio ejercicio anno esercizio",
    "quarter": "trimestre quartal",
    "halfyear": "semestre halbjahr",
    "month": "mois monat mes mese",
    "months": "monate monaten meses mesi",
    "period": "periode periodo",
    "date": "datum fecha",
    "accident": "survenance surv ocurrencia accadimento avvenimento generazione anfall",
    "origin": "origine origen",
    "underwriting": "souscription suscripcion sottoscrizione",
    "report": "declaration declaracion notificacion denuncia",
    "reported": "rpt rptd gemeldet gemeldete declares",
    "development": "delai developpement deroulement abwicklung entwicklung desarrollo sviluppo differimento antidurata",
    "valuation": "inventaire arrete bewertung stichtag bewertungsstichtag valoracion valuacion evaluacion valutazione",
    "calendar": "calendaire comptable calendario contable bilancio",
    "payment": "paiement reglement zahlung pago pagamento",
    "paid": "paiements reglements paye payes regle regles zahlungen bezahlt gezahlt bezahlte gezahlte schadenzahlungen "
    "schadenzahlung pagos pagado pagados pagadas pagato pagati pagamenti",
    "incurred": "incd incrd encourus encouru aufwand schadenaufwand aufwendungen schadenaufwendungen "
    "incurrido incurridos incurridas siniestralidad onere oneri",
    "case": "rbns osr ocr oslr outst psap einzelreserve einzelreserven schadenreserve schadenreserven ruckstellung "
    "reserven ruckstellungen schadenruckstellung pendiente pendientes riservato riserva riserve reserva reservas",
    "count": "nombre anzahl schadenanzahl",
    "closed": "clos geschlossen geschlossene cerrados chiusi settled finalised finalized",
    "premium": "primes cotisations pramie pramien praemie praemien beitrag beitrage beitraege primas premio premi",
    "earned": "acquise acquises verdient verdiente devengada devengadas competenza",
    "written": "emise emises gebucht gebuchte emitida emitidas emessi",
    "cumulative": "cumule cumules cumulee cumulees kumuliert kumulierte kumulativ kum acumulado acumulados acumulada "
    "cumulato cumulati",
    "incremental": "incrementaux incrementale incrementales incrementali inkrementell inkrementelle decumules zuwachse",
    "claims": "sinistres schaden schaeden siniestros sinistri clms",
    "claim": "sinistre siniestro sinistro clm",
    "amount": "montant betrag importe monto importo",
    "line": "branche sparte ramo",
    "company": "societe compagnie gesellschaft compania compagnia",
    "gross": "brut bruts brute brutes brutto bruto brutos bruta lordo lordi",
    "net": "nets nette nettes netto neto netos neta netti",
    "ceded": "cede cedes cedees zediert cedido cedidos ceduto ceduti",
    "triangle": "dreieck abwicklungsdreieck triangulo triangolo",
    "total": "totale totaux",
    "accident year": "anfalljahr schadenjahr schadenanfalljahr ereignisjahr",
    "accident quarter": "anfallquartal schadenquartal",
    "accident date": "schadendatum schadentag",
    "underwriting year": "zeichnungsjahr",
    "report year": "meldejahr",
    "report date": "meldedatum",
    "development year": "abwicklungsjahr entwicklungsjahr",
    "development quarter": "abwicklungsquartal entwicklungsquartal",
    "development month": "abwicklungsmonat entwicklungsmonat",
    "development period": "abwicklungsperiode entwicklungsperiode",
    "calendar year": "kalenderjahr geschaftsjahr bilanzjahr",
    "payment year": "zahlungsjahr",
    "payment date": "zahlungsdatum buchungsdatum",
    "valuation date": "bewertungsdatum",
    "claim id": "schadennummer schadennr",
}
ENGLISH = {term: english.split() for english, terms in _TERMS.items() for term in terms.split()}
# These also name lines of business, or are plain English, so they count only in a name that says nothing else.
WEAK = {
    "pd": "paid",
    "rep": "reported",
    "prime": "premium",
    "prima": "premium",
    "charge": "incurred",
    "charges": "incurred",
    "costo": "incurred",
    "coste": "incurred",
    "provision": "case",
    "provisions": "case",
    "numero": "count",
}
LINKS = {"de", "du", "des", "d", "del", "di", "dei", "der", "la", "le", "the"}  # left out of a heading


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


BASES = ("gross", "ceded", "net")
MEASURE_WORDS = {
    "paid": word_set("paid payments payment paids"),
    "incurred": word_set("incurred reported incur inc"),
    "case": word_set("case outstanding os"),
    "count": word_set("count counts number cnt"),
    "premium": word_set("premium premiums prem ep nep gep"),
}
ANY_MEASURE = frozenset().union(*MEASURE_WORDS.values())
INCREMENTAL = word_set("incremental increments increment incr movement movements")
CUMULATIVE = word_set("cumulative cum cumul balance itd")
# Words that a heading may have beside its measure. The first kind may also be part of a line's name.
LINE_WORDS = word_set("gross ceded net ri reinsurance closed open total k m indemnity expense expenses lae")
FILLER = LINE_WORDS | INCREMENTAL | CUMULATIVE | word_set(
    "loss losses claim claims amount amounts amt value values direct earned written to date of in and alae dcc by "
    "triangle triangles tri data reserve reserves usd eur gbp 000 000s"
)  # fmt: skip
