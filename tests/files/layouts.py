"""One demand, written as operators and simulators write theirs. The headers are theirs and the numbers are made up."""

import pandas as pd

UNITS = "name,min_mw,max_mw,bid,startup_cost\ncoal,40,100,10,500\ngas,5,80,30,50\n"
DAYS = {"usual": "2024-01-15", "short": "2024-03-31", "long": "2024-10-27"}
AMERICAN_DAYS = {"usual": "2024-01-15", "short": "2024-03-10", "long": "2024-11-03"}


def day(date, step, zone=None, days=1):
    """MW that differ from period to period, by the period's start."""
    first = pd.Timestamp(date)
    starts = pd.date_range(first, first + pd.Timedelta(days=days), freq=f"{step}min", tz=zone, inclusive="left")
    return pd.Series([50 + at / 4 for at in range(len(starts))], starts)


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def numbers(mw):
    return mw.groupby(mw.index.date).cumcount() + 1


def ends(mw):
    return mw.index + (mw.index[1] - mw.index[0])


def american(stamp):
    return f"{stamp.month}/{stamp.day}/{stamp.year} {(stamp.hour - 1) % 12 + 1}:{stamp:%M:%S %p}"


def neso(mw, date="%d-%b-%Y"):
    rows = (
        f"{stamp.strftime(date).upper()},{number},{value},{value + 9},{value - 9},3"
        for (stamp, value), number in zip(mw.items(), numbers(mw), strict=True)
    )
    return table("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND,EMBEDDED_WIND_GENERATION", rows)


def entsoe_old(mw):
    """It keeps empty rows for the hour that the clocks skip."""
    step, local = mw.index[1] - mw.index[0], mw.tz_localize(None)
    if len(skipped := pd.date_range(local.index[0], local.index[-1], freq=step).difference(local.index)):
        local = pd.concat([local.astype(object), pd.Series("", skipped)]).sort_index()
    rows = (
        f'"{stamp:%d.%m.%Y %H:%M} - {stamp + step:%d.%m.%Y %H:%M}","{value and value + 2}","{value}"'
        for stamp, value in local.items()
    )
    labels = "Day-ahead Total Load Forecast [MW] - BZN|DE-LU", "Actual Total Load [MW] - BZN|DE-LU"
    return table('"Time (CET/CEST)","{}","{}"'.format(*labels), rows)


def entsoe_new(mw):
    def written(stamp):
        return f"{stamp:%d/%m/%Y %H:%M:%S}" + (f" ({stamp:%Z})" if 1 <= stamp.hour <= 3 else "")

    rows = (
        f'"{written(start)} - {written(end)}","BZN|DE-LU","{value}","{value + 2}"'
        for (start, value), end in zip(mw.items(), ends(mw), strict=True)
    )
    return table('"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"', rows)


def aemo(mw, regions=("NSW1",)):
    rows = (
        f"{region},{end:%Y/%m/%d %H:%M:%S},{value + at},-12.5,TRADE"
        for at, region in enumerate(regions)
        for end, value in zip(ends(mw), mw, strict=True)
    )
    return table("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", rows)


def eia_930(mw, form="{}"):
    header = (
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,"
        "Demand Forecast (MW),Demand (MW),Net Generation (MW),Demand (MW) (Imputed),Demand (MW) (Adjusted)"
    )
    rows = (
        f"PJM,{start:%m/%d/%Y},{number},{american(end)},{american(end.tz_convert('UTC'))},"
        + ",".join([form.format(value + 1), form.format(value), form.format(value + 3), "", form.format(value)])
        for (start, value), end, number in zip(mw.items(), ends(mw), numbers(mw), strict=True)
    )
    return table(header, rows)


def eia_dashboard(mw):
    def written(end):
        return f"{end.month}/{end.day}/{end.year} {(end.hour - 1) % 12 + 1} {'ap'[end.hour // 12]}.m. {end:%Z}"

    rows = (f"PJM,{written(end)},{value},{value + 1}" for end, value in zip(ends(mw), mw, strict=True))
    return table("BA Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh)", rows)


def eia_api(mw, kinds=("D",), local=False):
    """Newest first."""
    rows = (
        (f"{end:%Y-%m-%dT%H%z}"[:-2] if local else f"{end.tz_convert('UTC'):%Y-%m-%dT%H}")
        + f',PJM,"PJM Interconnection, LLC",{kind},Kind {kind},{value + at},megawatthours'
        for end, value in zip(ends(mw)[::-1], mw[::-1], strict=True)
        for at, kind in enumerate(kinds)
    )
    return table("period,respondent,respondent-name,type,type-name,value,value-units", rows)


def pjm(mw, areas=("AECO",)):
    rows = (
        f"{american(stamp.tz_convert('UTC'))},{american(stamp)},RFC,MIDATL,{area[:2]},{area},{value + at},True"
        for stamp, value in mw.items()
        for at, area in enumerate(areas)
    )
    return table(
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified", rows
    )


def rts_gmlc(mw):
    rows = (
        f"{stamp.year},{stamp.month},{stamp.day},{number},{value},20,30"
        for (stamp, value), number in zip(mw.items(), numbers(mw), strict=True)
    )
    return table("Year,Month,Day,Period,1,2,3", rows)


def day_per_row(mw, columns, label="{}"):
    rows = (
        ",".join([str(date), *map(str, values), *[""] * (columns - len(values))])
        for date, values in mw.groupby(mw.index.date)
    )
    return table(",".join(["Date", *(label.format(number) for number in range(1, columns + 1))]), rows)


def prescient(outputs, on):
    rows = (
        f"{stamp:%Y-%m-%d},{stamp.hour},{stamp.minute},{name},{mw},{mw + 1},3.0,{bool(on.at[stamp, name])},120.5"
        for stamp, row in outputs.iterrows()
        for name, mw in row.items()
    )
    return table("Date,Hour,Minute,Generator,Dispatch,Dispatch DA,Headroom,Unit State,Unit Cost", rows)
