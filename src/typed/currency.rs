//! The signs, codes and words that stand beside an amount of money.

use icu_properties::props::GeneralCategory;

use crate::characters::category;

/// ISO 4217's codes for the money in use. Any three capitals would not do: `5 MIO` is not 5.
const CODES: &str = "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD \
    CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD \
    HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL \
    MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD \
    RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU \
    UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG";

/// Words for currencies, without a final dot. Their case matters: `Ft` is the forint, and `ft` is not.
const WORDS: &str = "Euro EURO euro euros Euros eur Eur usd gbp chf Fr fr SFr sFr kr Kr zł Kč Ft lei Lei TL Rs Rp RM R \
    RMB đ лв руб р грн дин 円 元 원 บาท ر.س د.إ ج.م د.ك د.م ر.ق ريال ریال درهم دينار جنيه تومان ש\"ח ש״ח";

/// The letters that say whose dollar or yen a sign is. Others, as in `k€` and `M$`, multiply the amount.
const COUNTRIES: &str = "US U CA C AU A NZ HK SG S NT MX R CN JP";

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

pub(super) fn is_code(word: &str) -> bool {
    has(CODES, word)
}

/// Whether it is a currency's sign. That of the cent is not, since `50¢` is not 50.
pub(super) fn is_sign(c: char) -> bool {
    category(c) == GeneralCategory::CurrencySymbol && !matches!(c, '¢' | '￠')
}

/// Whether the word names a currency.
pub(super) fn is_currency(word: &str) -> bool {
    match word.split_once(is_sign) {
        Some((letters, "") | ("", letters)) => letters.is_empty() || has(COUNTRIES, letters) || is_code(letters),
        Some(_) => false,
        None => is_code(word) || has(WORDS, word.trim_end_matches('.')),
    }
}
