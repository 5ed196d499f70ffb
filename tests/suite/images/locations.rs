//! No public URL tells where an uploaded photo was taken.

use std::io::{Cursor, Write};

use image::{ImageDecoder, ImageEncoder, ImageFormat, ImageReader, Rgb, RgbImage};

use crate::support::{Fleet, Server, between, files_under, on_both};

/// Each way in which the photos write their latitude.
const LATITUDE: [u8; 24] = *b"LATITUDE-AS-3-RATIONALS.";
const LATITUDE_TEXT: &str = "48.85";
const XMP: &str = "<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF><rdf:Description exif:GPSLatitude=\"48.85N\" \
    drone-dji:GpsLongtitude = '48.85'><e:GPSLongitude>48.85E</e:GPSLongitude><dc:rights>Sam</dc:rights>\
    </rdf:Description></rdf:RDF></x:xmpmeta>";
const PROFILE: &[u8] = b"a colour profileRGB that only has to survive";

/// A note to turn the picture, and a GPS directory with a latitude.
fn exif(is_big_endian: bool) -> Vec<u8> {
    let short = |number: u16| if is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() }.to_vec();
    let long = |number: u32| if is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() }.to_vec();
    let header = [if is_big_endian { b"MM" } else { b"II" }.to_vec(), short(42), long(8)];
    let orientation = [short(0x112), short(3), long(1), short(6), short(0)];
    let pointer = [short(0x8825), short(4), long(1), long(38)];
    let latitude = [short(2), short(5), long(3), long(56)];
    let first = [short(2), orientation.concat(), pointer.concat(), long(0)];
    [header.concat(), first.concat(), short(1), latitude.concat(), long(0), LATITUDE.into()].concat()
}

fn pixels() -> RgbImage {
    RgbImage::from_fn(40, 20, |x, y| Rgb([x as u8 * 6, y as u8 * 12, 90]))
}

fn encoded(mut encoder: impl ImageEncoder, is_big_endian: bool) {
    encoder.set_exif_metadata(exif(is_big_endian)).unwrap();
    encoder.set_icc_profile(PROFILE.into()).unwrap();
    pixels().write_with_encoder(encoder).unwrap();
}

fn iso_box(kind: &[u8], content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes(), kind, content].concat()
}

/// As a phone writes one: a second picture and a film follow it, here beyond the first part in which uploads are stored.
pub fn jpeg() -> Vec<u8> {
    let mut plain = Vec::new();
    encoded(image::codecs::jpeg::JpegEncoder::new(&mut plain), true);
    let packet = [b"http://ns.adobe.com/xap/1.0/\0", XMP.as_bytes()].concat();
    let segment = [&[0xff, 0xe1], &(packet.len() as u16 + 2).to_be_bytes(), &packet[..]].concat();
    let film = iso_box(b"udta", &iso_box(b"\xa9xyz", b"\0\x12\x15\xc7+48.8577+002.2950/"));
    [&plain[..2], &segment, &plain[2..], &vec![0; 600_000], &plain, &film].concat()
}

/// With XMP as text and compressed, and EXIF also in hex.
fn png() -> Vec<u8> {
    let chunk = |content: &[&[u8]]| {
        let content = content.concat();
        let mut crc = flate2::Crc::new();
        crc.update(&content);
        [&(content.len() as u32 - 4).to_be_bytes()[..], &content, &crc.sum().to_be_bytes()].concat()
    };
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(XMP.as_bytes()).unwrap();
    let texts = [
        chunk(&[b"iTXtXML:com.adobe.xmp\0\0\0\0\0", XMP.as_bytes()]),
        chunk(&[b"zTXtpacked\0\0", &packer.finish().unwrap()]),
        chunk(&[b"tEXtRaw profile type exif\0\nexif\n  80\n", hex(&exif(true)).as_bytes()]),
    ];
    let mut plain = Vec::new();
    encoded(image::codecs::png::PngEncoder::new(&mut plain), false);
    let (header, rest) = plain.split_at(33);
    [header, &texts.concat(), rest].concat()
}

fn webp() -> Vec<u8> {
    let mut plain = Vec::new();
    encoded(image::codecs::webp::WebPEncoder::new_lossless(&mut plain), false);
    plain
}

/// Its XMP ends in a run of bytes that leads any reader of sub-blocks to the end.
fn gif() -> Vec<u8> {
    let mut plain = Cursor::new(Vec::new());
    pixels().write_to(&mut plain, ImageFormat::Gif).unwrap();
    let (trailer, picture) = plain.get_ref().split_last().unwrap();
    let ramp: Vec<u8> = (0..=255).rev().collect();
    [picture, b"\x21\xff\x0bXMP DataXMP", XMP.as_bytes(), &[1], &ramp, &[0, *trailer]].concat()
}

fn heic() -> Vec<u8> {
    let items = [b"\0\0\0\x06Exif\0\0", &exif(true)[..], XMP.as_bytes()].concat();
    [iso_box(b"ftyp", b"heic\0\0\0\0mif1heic"), iso_box(b"mdat", &items)].concat()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn has(content: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(content, part).is_some()
}

pub fn has_location(content: &[u8]) -> bool {
    let in_hex = hex(&LATITUDE);
    let spellings = [&LATITUDE[..], LATITUDE_TEXT.as_bytes(), in_hex.as_bytes(), b"zTXtpacked"];
    spellings.iter().any(|spelling| has(content, spelling))
}

/// Its pixels, orientation and colour profile.
fn appearance(content: &[u8]) -> impl PartialEq + use<> {
    let mut decoder = ImageReader::new(Cursor::new(content)).with_guessed_format().unwrap().into_decoder().unwrap();
    let orientation = decoder.orientation().unwrap();
    let profile = decoder.icc_profile().unwrap();
    (image::DynamicImage::from_decoder(decoder).unwrap(), orientation, profile)
}

fn gallery() -> Fleet {
    Fleet::showing(
        "{% for photo in records(collection='photos') %}\
         <a href=\"{{ photo.file }}\"><img src=\"{{ image(path=photo.file, width=10) }}\"></a>{% endfor %}",
        &[
            ("base/collections/photos.toml", "fields.file = { type = 'file', required = true }"),
            ("base/forms/f.toml", "fields.file = { type = 'file' }"),
            ("base/site.toml", "routes.'GET /download' = 's::download'"),
            ("base/handlers/s.rhai", "fn download(req) { file(req.query.url) }"),
        ],
    )
}

/// Returns its URL.
fn upload(server: &Server, name: &str, content: &[u8]) -> String {
    assert_eq!(server.post_parts("a.test/_/forms/f", &[("file", name, content)], &[]).status, 303);
    let submissions = server.listed(&["data", "submissions", "a", "f"]);
    let mut urls = submissions.iter().filter_map(|submission| submission["fields"]["file"].as_str());
    urls.find(|url| url.ends_with(name)).unwrap().to_owned()
}

on_both! {
    fn no_public_url_gives_a_photos_position_and_the_picture_stays_the_same(on) {
        let server = on(gallery()).serve();
        let admin = server.signed_in(&["admin"]);
        let pictures = [("a.jpg", jpeg()), ("a.png", png()), ("a.webp", webp()), ("a.gif", gif())];
        let others = [("a.heic", heic()), ("a.tiff", exif(false)), ("misnamed.txt", heic())];
        for (name, photo) in pictures.iter().chain(&others) {
            let url = upload(&server, name, photo);
            let served = server.get(&format!("a.test{url}")).body;
            assert!(has_location(photo) && !has_location(&served) && served.len() == photo.len(), "{name}");
            assert_eq!(has(&served, b"<dc:rights>Sam"), has(photo, b"<dc:rights>Sam"), "{name}");
            assert!(server.get(&format!("a.test/download?url={url}")).body == served, "{name}");
            assert!(!has_location(&server.get_with(&format!("a.test{url}"), &["Range: bytes=1-"]).body), "{name}");
            let id = between(&url, "/_/uploads/", "/")[0];
            assert!(admin.get(&format!("/sites/a/upload?id={id}")).body == *photo, "{name}");
            if pictures.iter().any(|(picture, _)| picture == name) {
                assert!(appearance(&served) == appearance(photo), "{name}");
                server.import("a", "photos", format!("slug,file\n{},{url}", name.replace('.', "-")), &[]);
            }
        }

        server.ok(&["build", "a", "--out", "built"]);
        let built = server.outside().join("built/_");
        let files = files_under(&built);
        assert_eq!(files.len(), 2 * pictures.len(), "{files:?}");
        for file in files {
            assert!(!has_location(&std::fs::read(built.join(&file)).unwrap()), "{file}");
            let reply = server.get(&format!("a.test/_/{file}"));
            assert!(reply.status == 200 && !has_location(&reply.body), "{file}");
        }
    }
}

#[test]
fn a_photo_in_the_edit_layer_has_no_position_and_can_be_resized() {
    let server = Fleet::showing("{{ image(path='a.jpg', width=10) }}", &[("base/static/a.jpg", "")]).serve();
    server.put("a", "static/a.jpg", jpeg());
    server.put("a", "static/a.heic", heic());
    server.await_status("a.test/a.heic", 200);
    assert!(!has_location(&server.get("a.test/a.heic").body));
    let served = server.get("a.test/a.jpg").body;
    assert!(!has_location(&served) && appearance(&served) == appearance(&jpeg()));
    let resized = server.get(&format!("a.test{}", server.text("a.test/").replace("&amp;", "&")));
    assert_eq!(image::load_from_memory(&resized.body).unwrap().width(), 10);
}

#[test]
fn a_file_that_is_no_photo_or_has_no_position_is_served_as_it_came() {
    let server = gallery().serve();
    let mut plain = Cursor::new(Vec::new());
    pixels().write_to(&mut plain, ImageFormat::Png).unwrap();
    for (name, content) in [("plain.png", plain.into_inner()), ("places.xml", XMP.into()), ("empty.jpg", Vec::new())] {
        assert!(server.get(&format!("a.test{}", upload(&server, name, &content))).body == content, "{name}");
    }
}
