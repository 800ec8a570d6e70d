"""One small plant, with the field names of each system: 10 gears, cut and then turned."""

# ruff: noqa: E501

import pytest

import mistar
from tests.io.plants import START, durations, folder_of, noted, open_hours
from tests.support import contents

pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")
EXPORTS = {
    "Odoo, technical": {
        "mrp.production": "name,product_id,product_qty,bom_id,date_deadline,priority / M1,Gear,10,B7,2027-03-02 12:00:00,0",
        "mrp.routing.workcenter": "name,bom_id/name,workcenter_id/name,sequence,time_mode,time_cycle_manual / Cut,B7,Saw,100,manual,2 / Turn,B7,Lathe,100,manual,6",
        "mrp.workcenter": "name,code,time_efficiency,time_start,time_stop,default_capacity,costs_hour / Saw,S,100,4,1,1,40 / Lathe,L,50,0,0,1,60",
    },
    "Odoo, labels": {
        "orders": "Reference,Product,Quantity To Produce,Deadline / M1,Gear,10,2027-03-02 12:00:00",
        "work": "Work Order,Manufacturing Order,Work Center,Expected Duration,Real Duration,Status / Cut,M1,Saw,25,0,Ready / Turn,M1,Lathe,120,0,Waiting",
    },
    "Odoo, nested": {
        "orders": "Reference,Deadline,Work Orders/Work Order,Work Orders/Work Center,Work Orders/Expected Duration / M1,2027-03-02 12:00,Cut,Saw,25 / ,,Turn,Lathe,120",
    },
    "ERPNext, nested": {
        "Work Order": "ID,Item To Manufacture,Qty To Manufacture,Expected Delivery Date,ID (Operations),Operation (Operations),Workstation (Operations),Operation Time (Operations),Hour Rate (Operations)"
        " / M1,Gear,10,2027-03-02 12:00,a1,Cut,Saw,25,40 / ,,,,a2,Turn,Lathe,120,60",
    },
    "ERPNext, with bills": {
        "Work Order": "ID,Item To Manufacture,BOM No,Qty To Manufacture,Expected Delivery Date / M1,Gear,BOM-1,10,2027-03-02 12:00",
        "BOM": "ID,Item,Quantity,Operation (Operations),Workstation (Operations),Operation Time (Operations) / BOM-1,Gear,2,Cut,Saw,5 / ,,,Turn,Lathe,24",
    },
    "Business Central": {
        "Production Orders": "No.,Description,Source No.,Routing No.,Quantity,Due Date / M1,Gear,1000,R1,10,2027-03-02 12:00",
        "Routing Lines": "Routing No.,Operation No.,Type,No.,Description,Setup Time,Run Time,Wait Time,Move Time,Lot Size,Setup Time Unit of Meas. Code,Run Time Unit of Meas. Code,Wait Time Unit of Meas. Code"
        " / R1,10,Work Center,Saw,Cut,5,2,0,0,1,MINUTES,MINUTES,HOURS / R1,20,Work Center,Lathe,Turn,0,1,0,0,5,MINUTES,HOURS,HOURS",
        "Work Centers": "No.,Name,Capacity,Efficiency,Shop Calendar Code / Saw,Sawing,1,100, / Lathe,Turning,1,100,",
    },
    "SAP": {
        "AFKO": "AUFNR;AUFPL;GAMNG;GMEIN;GLTRP;PLNBEZ / M1;77;10;ST;02.03.2027 12:00;Gear",
        "AFVC": "AUFPL;VORNR;ARBPL;LTXA1;BMSCH;VGW01;VGE01;VGW02;VGE02 / 77;0010;Saw;Cut;1;5;MIN;2;MIN / 77;0020;Lathe;Turn;5;0;MIN;1;H",
    },
    "frePPLe": {
        "sales order": "name,item,quantity,due,status / M1,Gear,10,2027-03-02 12:00:00,open / M0,Gear,3,2027-01-01,closed",
        "operation": "name,type,item,owner,priority,duration,duration per unit / Make,routing,Gear,,1,, / Turn,time_per,,Make,2,0,720 / Cut,time_per,,Make,1,00:05:00,00:02:00",
        "operation resource": "operation,resource,quantity / Cut,Saw,1 / Turn,Lathe,1",
        "resource": "name,maximum / Saw,1 / Lathe,1",
    },
}


@pytest.mark.parametrize("system", EXPORTS)
def test_each_system_gives_the_same_plant(system, tmp_path, command):
    folder = folder_of(tmp_path, **EXPORTS[system])
    shop = mistar.read(folder, start=START, unit="minutes")
    assert durations(shop) == {"M1 Cut": {"Saw": 25}, "M1 Turn": {"Lathe": 120}}
    assert contents(shop)["due"] == [2160]
    options = "--start", START, "--unit=minutes", "--save", folder / "mistar.toml"
    assert system.split(",")[0] in command("inspect", folder, *options)[1]
    assert contents(mistar.read(folder)) == contents(shop)


def test_odoos_working_times(tmp_path):
    folder = folder_of(
        tmp_path,
        operations="job,step,machine,minutes / A,1,Saw,5",
        centres="name,time_efficiency,resource_calendar_id / Saw,100,Short",
        attendance="calendar_id,name,dayofweek,day_period,hour_from,hour_to / Long,Monday,0,morning,6,22"
        " / Short,Tuesday Morning,1,morning,8.5,12 / Short,Tuesday Lunch,1,lunch,12,13",
    )
    assert open_hours(mistar.read(folder, start=START), "Saw") == "Tue 08:30-12:00"


def test_frepples_components_pools_and_calendars(tmp_path):
    folder = folder_of(
        tmp_path,
        demand="name,item,quantity,due,priority / D1,Chair,2,2027-03-05 00:00:00,1",
        operation="name,type,duration,duration_per / Cut leg,time_per,0,60 / Join,fixed_time,600, / Dry,fixed_time,3600, / Build,routing,,",
        suboperation="operation,suboperation,priority / Build,Join,1 / Build,Dry,2",
        operationmaterial="operation,item,quantity / Cut leg,Leg,1 / Cut leg,Wood,-1 / Join,Leg,-4 / Dry,Chair,1",
        operationresource="operation,resource / Cut leg,Saws / Join,Bench / Join,Joiner",
        resource="name,owner,maximum,location / Saws,,1, / S1,Saws,1,Shop / S2,Saws,1,Shop / Bench,,2, / Joiner,,1,",
        location="name,available / Shop,Hours",
        calendarbucket="calendar,start date,end date,value,priority,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start time,end time"
        " / Hours,1971-01-01 00:00:00,2030-12-31 00:00:00,1,10,True,True,True,False,False,False,False,08:00:00,16:00:00"
        " / Hours,2027-03-02 00:00:00,2027-03-03 00:00:00,0,1,True,True,True,True,True,True,True,00:00:00,23:59:59",
        parameter="name,value / currentdate,2027-03-01 00:00:00",
        buffer="item,onhand / Leg,5",
    )
    shop, notices = noted(folder, unit="minutes")
    assert durations(shop)["D1 / Leg Cut leg"] == {"S1": 8, "S2": 8}
    assert open_hours(shop, "S1") == "Mon 08:00-16:00, Wed 08:00-16:00"
    assert "'Joiner'" in notices and "buffer.csv: the file is not modelled" in notices
    assert mistar.solve(shop, objective="makespan", iterations=100).makespan == 480 + 8 + 10 + 60
