//! Dates, times and durations.

use std::time::UNIX_EPOCH;

use rust_decimal::Decimal;

use super::{CallContext, Function, misrouted};
use crate::error::{Code, Error, Result};
use crate::xdm::AtomicType::{self, Date, DayTimeDuration, Time};
use crate::xdm::{Atomic, DateTime, Duration, Item, Sequence};

const MINUTE: i128 = 60_000_000_000;
const HOUR: i128 = 60 * MINUTE;

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    use Function as F;
    let whole = |value: i128| Atomic::Integer(value as i64);
    let seconds =
        |nanos: i128| Atomic::Decimal(Decimal::new((nanos % MINUTE) as i64, 9).normalize());
    let span = || duration(&args[0], AtomicType::Duration, cx);
    let kind = match function {
        F::YearFromDate | F::MonthFromDate | F::DayFromDate | F::TimezoneFromDate => Date,
        F::AdjustDateToTimezone | F::CurrentDate | F::DateTime => Date,
        F::HoursFromTime | F::MinutesFromTime | F::SecondsFromTime | F::TimezoneFromTime => Time,
        F::AdjustTimeToTimezone | F::CurrentTime => Time,
        _ => AtomicType::DateTime,
    };
    let subject = || moment(&args[0], kind, cx);
    Ok(Sequence::from(match function {
        F::YearsFromDuration => span()?.map(|it| whole((it.months / 12).into())),
        F::MonthsFromDuration => span()?.map(|it| whole((it.months % 12).into())),
        F::DaysFromDuration => span()?.map(|it| whole(it.nanos() / HOUR / 24)),
        F::HoursFromDuration => span()?.map(|it| whole(it.nanos() / HOUR % 24)),
        F::MinutesFromDuration => span()?.map(|it| whole(it.nanos() / MINUTE % 60)),
        F::SecondsFromDuration => span()?.map(|it| seconds(it.nanos())),
        F::YearFromDateTime | F::YearFromDate => subject()?.map(|it| Atomic::Integer(it.date().0)),
        F::MonthFromDateTime | F::MonthFromDate => {
            subject()?.map(|it| Atomic::Integer(it.date().1))
        }
        F::DayFromDateTime | F::DayFromDate => subject()?.map(|it| Atomic::Integer(it.date().2)),
        F::HoursFromDateTime | F::HoursFromTime => {
            subject()?.map(|it| whole(it.time_of_day() / HOUR))
        }
        F::MinutesFromDateTime | F::MinutesFromTime => {
            subject()?.map(|it| whole(it.time_of_day() / MINUTE % 60))
        }
        F::SecondsFromDateTime | F::SecondsFromTime => {
            subject()?.map(|it| seconds(it.time_of_day()))
        }
        F::TimezoneFromDateTime | F::TimezoneFromDate | F::TimezoneFromTime => subject()?
            .and_then(|it| it.zone)
            .map(zone_as_duration)
            .transpose()?,
        F::ImplicitTimezone => Some(zone_as_duration(0)?),
        F::AdjustDateTimeToTimezone | F::AdjustDateToTimezone | F::AdjustTimeToTimezone => {
            let zone = args
                .get(1)
                .map_or(Ok(Some(0)), |zone| zone_argument(zone, cx))?;
            subject()?
                .map(|it| adjust(it, zone))
                .transpose()?
                .map(|it| Atomic::DateTime(kind, it.narrowed(kind)))
        }
        F::CurrentDateTime | F::CurrentDate | F::CurrentTime => {
            let millis = cx
                .now
                .duration_since(UNIX_EPOCH)
                .unwrap_or_default()
                .as_millis() as i128;
            Some(Atomic::DateTime(
                kind,
                DateTime::new(millis * 1_000_000, Some(0))?.narrowed(kind),
            ))
        }
        F::DateTime => subject()?
            .zip(moment(&args[1], Time, cx)?)
            .map(|(date, time)| combine(date, time))
            .transpose()?,
        _ => return Err(misrouted(function)),
    }))
}

fn moment(items: &[Item], kind: AtomicType, cx: &CallContext) -> Result<Option<DateTime>> {
    Ok(
        if let Some(Atomic::DateTime(_, value)) = cx.rules.typed(items, kind)? {
            Some(value)
        } else {
            None
        },
    )
}

fn duration(items: &[Item], kind: AtomicType, cx: &CallContext) -> Result<Option<Duration>> {
    Ok(
        if let Some(Atomic::Duration(_, value)) = cx.rules.typed(items, kind)? {
            Some(value)
        } else {
            None
        },
    )
}

fn zone_as_duration(minutes: i16) -> Result<Atomic> {
    Ok(Atomic::Duration(
        DayTimeDuration,
        Duration::new(0, i128::from(minutes) * MINUTE)?,
    ))
}

fn zone_argument(items: &[Item], cx: &CallContext) -> Result<Option<i16>> {
    match duration(items, DayTimeDuration, cx)?.map(Duration::nanos) {
        Some(nanos) if nanos % MINUTE != 0 || nanos.abs() > 14 * HOUR => Err(Error::dynamic(
            Code::FODT0003,
            "a time zone is a whole number of minutes, 14 hours at most",
        )),
        nanos => Ok(nanos.map(|nanos| (nanos / MINUTE) as i16)),
    }
}

fn adjust(moment: DateTime, zone: Option<i16>) -> Result<DateTime> {
    let shift = moment.zone.zip(zone).map_or(0, |(from, to)| to - from);
    DateTime::new(moment.local() + i128::from(shift) * MINUTE, zone)
}

fn combine(date: DateTime, time: DateTime) -> Result<Atomic> {
    if date.zone.zip(time.zone).is_some_and(|(a, b)| a != b) {
        return Err(Error::dynamic(
            Code::FORG0008,
            "the date and the time have different time zones",
        ));
    }
    Ok(Atomic::DateTime(
        AtomicType::DateTime,
        DateTime::new(date.local() + time.time_of_day(), date.zone.or(time.zone))?,
    ))
}
