//! `image()`

pub mod locations;

use std::io::Cursor;

use image::{GenericImageView, ImageEncoder, Rgb, RgbImage};

use crate::support::{Fleet, Server, assert_has, eventually, files_under};

/// 400 by 200 and red on its left, with a note that it is to be turned clockwise.
fn turned_photo() -> Vec<u8> {
    let picture = RgbImage::from_fn(400, 200, |x, _| if x < 200 { Rgb([255, 0, 0]) } else { Rgb([0, 0, 255]) });
    let mut bytes = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new(&mut bytes);
    encoder.set_exif_metadata(b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0".into()).unwrap();
    picture.write_with_encoder(encoder).unwrap();
    bytes
}

fn gallery(config: &str) -> Server {
    let template = "{{ image(path=query(name='p', default='photo.jpg'), width=query(name='w', default=50)) }}";
    let fleet = Fleet::showing(
        template,
        &[
            ("config.toml", config),
            ("base/static/a.svg", "<svg/>"),
            ("base/forms/f.toml", "fields.photo = { type = 'image' }"),
        ],
    );
    fleet.write("base/static/photo.jpg", turned_photo());
    fleet.serve()
}

fn shown(server: &Server, query: &str) -> image::DynamicImage {
    image::load_from_memory(&server.get(&format!("a.test{}", server.text(&format!("a.test/?{query}")))).body).unwrap()
}

#[test]
fn a_picture_comes_upright_at_the_widths_that_a_template_asked_for() {
    let server = gallery("");
    let picture = shown(&server, "");
    assert!(
        picture.dimensions() == (50, 100) && picture.get_pixel(25, 10)[0] > 200 && picture.get_pixel(25, 90)[2] > 200
    );
    assert_eq!(shown(&server, "w=999").dimensions(), (200, 400));
    let url = server.text("a.test/");
    assert_eq!(
        [format!("a.test{}", url.replace("/50/", "/51/")), format!("b.test{url}")].map(|url| server.get(&url).status),
        [404; 2]
    );
    assert_has(&server.text("a.test/?p=a.svg"), "/a.svg?v=");
    let server = server.stop().serve();
    assert_has(server.get(&format!("a.test{url}")).header("cache-control"), "immutable");

    let mut png = Cursor::new(Vec::new());
    RgbImage::new(100, 10).write_to(&mut png, image::ImageFormat::Png).unwrap();
    server.post_parts("a.test/_/forms/f", &[("photo", "mine.png", png.get_ref())], &[]);
    let upload = server.listed(&["data", "submissions", "a", "f"])[0]["fields"]["photo"].as_str().unwrap().to_owned();
    assert_eq!(
        (
            shown(&server, &format!("p={upload}")).dimensions(),
            server.get(&format!("a.test{upload}")).header("content-type")
        ),
        ((50, 5), "image/png")
    );
}

#[test]
fn the_disk_cache_keeps_to_its_bound() {
    let server = gallery("cache.images = '8KiB'");
    (100..120).for_each(|width| assert_eq!(shown(&server, &format!("w={width}")).width(), width));
    let sizes: Vec<u64> = files_under(&server.path("var/images"))
        .iter()
        .map(|file| server.path("var/images").join(file).metadata().unwrap().len())
        .collect();
    assert!(sizes.len() > 1 && sizes.iter().sum::<u64>() <= 8192, "{sizes:?}");
}

#[test]
fn a_picture_over_210_megapixels_is_refused_by_its_header() {
    let (server, mut huge) = (gallery(""), turned_photo());
    let frame = huge.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    huge[frame + 5..frame + 9].copy_from_slice(&[0x3a, 0x98, 0x3a, 0x98]);
    assert_has(
        &server.post_parts("a.test/_/forms/f", &[("photo", "huge.jpg", &huge)], &[]).text(),
        "up to 210 megapixels",
    );
    let before = server.text("a.test/");
    server.write("sites/a/static/photo.jpg", &huge);
    eventually(|| if server.get(&format!("a.test{before}")).body == huge { Ok(()) } else { Err("the old one".into()) });
    server.await_log("at 15000 by 15000 it has over 210 megapixels");
}
