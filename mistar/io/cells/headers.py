"""What column headers mean, whatever their spelling, case, unit or language."""

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {
    "job": "job jobs order workorder productionorder salesorder wo jid auftrag fertigungsauftrag "
    "commande ordre trabajo pedido orden ordine 工件 订单 作业 заказ",
    # Names the job when no better column does.
    "part": "part product item lot batch workpiece artikel teil produkt piece pieza",
    "operation": "operation operations op ops oper task activity process opid vorgang arbeitsgang "
    "tache operacion tarea operazione 工序 операция",
    "step": "step sequence seq stage position pos operationorder oporder operationsequence opseq "
    "operationseq steporder routingstep schritt reihenfolge folge etape paso secuencia",
    "machine": "machine mach mc resource workcenter workcentre workstation station equipment "
    "maschine arbeitsplatz ressource maquina macchina recurso 机器 设备 станок",
    "machines": "machines resources eligible eligiblemachine eligiblemachines machinelist "
    "alternativemachines allowedmachines compatiblemachines candidatemachines possiblemachines "
    "availablemachines capablemachines machineoptions workcenters workcentres maschinen maquinas",
    "duration": "duration durations dur time times processing processingtime processingtimes "
    "processtime proctime ptime pt runtime cycletime operationtime optime machinetime "
    "minutes hours "
    "dauer zeit bearbeitungszeit duree temps duracion tiempo durata tempo 加工时间 时间 время",
    "release": "release released releasetime releasedate ready readytime arrival arrivaltime "
    "earlieststart earlieststarttime availablefrom notbefore freigabe",
    "family": "family productfamily setupfamily setupgroup familie famille familia",
    "due": "due duedate duetime dueby deadline deliverydate termin liefertermin",
    "setup": "setup setuptime setupduration changeover changeovertime rustzeit ruestzeit",
    "predecessor": "predecessor predecessors precedence precedences dependson dependency "
    "dependencies vorganger",
    "start": "start starttime starts begin beginn anfang debut inicio",
    "end": "end endtime ends finish finishtime stop until ende fin",
    "from": "from fromfamily familyfrom von",
    "to": "to tofamily familyto nach bis",
    "version": "formatversion",
    # Never a machine in the wide layout, even when it holds numbers.
    "remark": "note notes comment comments remark remarks description customer client priority "
    "weight cost price quantity qty amount count lotsize batchsize total sum average index row id "
    "no nr status colour color material menge bemerkung kunde transport transporttime lag "
    "waittime worker operator",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_SUFFIXES = r"(ids?|idx|index|names?|numbers?|nummer|num|no|nr|code|label)$"
_UNITS = {
    "seconds": "s sec secs second seconds sekunden",
    "minutes": "min mins minute minutes minuten",
    "hours": "h hr hrs hour hours std stunden",
    "days": "d day days tage",
}
_UNIT_NAMES = {word: unit for unit, words in _UNITS.items() for word in words.split()}
TIME_ROLES = ("duration", "release", "setup", "start", "end")


def _words(header: str) -> list[str]:
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def unit_of(header: str) -> str | None:
    """The unit of time that a header ends in."""
    words = _words(header)
    return _UNIT_NAMES.get(words[-1]) if words else None


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """The role that a header names, or None."""
    words = _words(re.sub(r"[(\[].*", "", header[:100]) or header[:100])
    key = "".join(words)
    role = _ROLES.get(key) or _ROLES.get(re.sub(_SUFFIXES, "", key))
    if role is None and len(words) > 1 and words[-1] in _UNIT_NAMES:
        role = _ROLES.get("".join(words[: -2 if words[-2] == "in" else -1]))
        return role if role in (*TIME_ROLES, "due") else None
    return "machines" if role == "machine" and key.endswith(("ids", "names")) else role


def numbered_role(header: str) -> tuple[str | None, str]:
    """The role and number of a header like "Machine 2"."""
    match = re.fullmatch(r"(\D+)(\d+)(\D*)", header)
    return (role_of(match[1]), match[2]) if match else (None, "")


def sheet_kind(name: str) -> str | None:
    """What a sheet's name promises: "setups", "downtime" or neither."""
    key = "".join(_words(name))
    if re.search("setup|changeover|rustzeit|ruestzeit", key):
        return "setups"
    stops = "downtime|maintenance|breakdown|unavailab|outage|wartung|stillstand"
    return "downtime" if re.search(stops, key) else None
