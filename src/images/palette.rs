//! Fits a picture's colours to a palette, by splitting them where they differ most.
//!
//! Flat colours, full transparency and full opacity stay exact. The usual quantisers for photos move all three.

use foldhash::{HashMap, HashMapExt};
use image::RgbaImage;

/// A picture with more colours is a photo, which no palette suits.
const MAX_COLOURS: usize = 1 << 20;
const ALPHA: usize = 3;

pub type Colour = [u8; 4];

/// Each colour of a picture, and how many pixels have it.
pub struct Histogram(Vec<(Colour, u32)>);

pub struct Palette {
    pub colours: Vec<Colour>,
    /// How far the picture is from its palette: the root mean square for a channel, out of 255.
    pub error: f64,
    indices: HashMap<Colour, u8>,
}

/// The colours that share a place in the palette.
struct Cluster {
    members: Vec<(Colour, u32)>,
    /// The mean of the members' premultiplied channels.
    mean: [f64; 4],
    /// For each channel, the sum of all pixels' squared distances from the mean.
    spread: [f64; 4],
}

impl Histogram {
    /// Counts a picture's colours. `None` if it has too many.
    pub fn of(picture: &RgbaImage) -> Option<Self> {
        let mut counts = HashMap::new();
        for run in runs(picture) {
            *counts.entry(visible(run[0])).or_default() += run.len() as u32;
            if counts.len() > MAX_COLOURS {
                return None;
            }
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_unstable();
        Some(Self(counts))
    }

    pub fn colours(&self) -> usize {
        self.0.len()
    }

    /// A palette of up to `size` colours, which is from 4 to 256.
    pub fn palette(&self, size: usize) -> Palette {
        let mut groups = [Vec::new(), Vec::new(), Vec::new()];
        for &(colour, count) in &self.0 {
            let group = match colour[ALPHA] {
                0 => 0,
                1..=254 => 1,
                255 => 2,
            };
            groups[group].push((colour, count));
        }
        let mut clusters: Vec<_> = groups.into_iter().filter(|group| !group.is_empty()).map(Cluster::new).collect();
        while clusters.len() < size {
            let divisible = (0..clusters.len()).filter(|index| clusters[*index].members.len() > 1);
            let widest = divisible.max_by(|a, b| clusters[*a].widest().1.total_cmp(&clusters[*b].widest().1));
            let Some(widest) = widest else { break };
            let halves = clusters.swap_remove(widest).split();
            clusters.extend(halves);
        }
        // A PNG lists opacities only up to the last colour that has some transparency.
        clusters.sort_by_cached_key(|cluster| (cluster.mean[ALPHA] as u8, cluster.colour()));
        Palette::of(&clusters)
    }
}

impl Palette {
    fn of(clusters: &[Cluster]) -> Self {
        let colours: Vec<Colour> = clusters.iter().map(Cluster::colour).collect();
        let mut indices = HashMap::new();
        for (index, cluster) in clusters.iter().enumerate() {
            indices.extend(cluster.members.iter().map(|(colour, _)| (*colour, index as u8)));
        }
        let spread: f64 = clusters.iter().map(|cluster| cluster.widest().1).sum();
        let pixels: f64 = clusters.iter().map(|cluster| pixels_in(&cluster.members)).sum();
        Self { colours, error: (spread / pixels).sqrt(), indices }
    }

    /// The index of each pixel of the picture that the palette was made for.
    pub fn indices_of(&self, picture: &RgbaImage) -> Vec<u8> {
        let mut indices = Vec::with_capacity(picture.len() / 4);
        for run in runs(picture) {
            indices.resize(indices.len() + run.len(), self.indices[&visible(run[0])]);
        }
        indices
    }
}

impl Cluster {
    fn new(members: Vec<(Colour, u32)>) -> Self {
        let mut sums = [0.0; 4];
        let mut squares = [0.0; 4];
        for &(colour, count) in &members {
            for channel in 0..4 {
                let value = premultiplied(colour, channel);
                sums[channel] += value * f64::from(count);
                squares[channel] += value * value * f64::from(count);
            }
        }
        let mean = sums.map(|sum| sum / pixels_in(&members));
        let spread = std::array::from_fn(|channel| (squares[channel] - sums[channel] * mean[channel]).max(0.0));
        Self { members, mean, spread }
    }

    /// The channel with the most spread, and that spread.
    fn widest(&self) -> (usize, f64) {
        self.spread.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    fn split(self) -> [Self; 2] {
        let channel = self.widest().0;
        let (mut low, mut high): (Vec<_>, Vec<_>) =
            self.members.iter().partition(|(colour, _)| premultiplied(*colour, channel) <= self.mean[channel]);
        // Rounding may hide the difference between faint colours.
        if low.is_empty() || high.is_empty() {
            low = self.members;
            high = low.split_off(1);
        }
        [Self::new(low), Self::new(high)]
    }

    /// The colour that most of its pixels have, or else their mean.
    fn colour(&self) -> Colour {
        let half = pixels_in(&self.members) / 2.0;
        if let Some((colour, _)) = self.members.iter().find(|(_, count)| f64::from(*count) > half) {
            return *colour;
        }
        let [red, green, blue, alpha] = self.mean;
        [red * 255.0 / alpha, green * 255.0 / alpha, blue * 255.0 / alpha, alpha].map(|value| value.round() as u8)
    }
}

/// The picture's pixels, with equal neighbours together.
fn runs(picture: &RgbaImage) -> impl Iterator<Item = &[Colour]> {
    picture.as_chunks().0.chunk_by(|a, b| a == b)
}

/// The same colour for all that are fully transparent.
fn visible(colour: Colour) -> Colour {
    if colour[ALPHA] == 0 { [0; 4] } else { colour }
}

fn premultiplied(colour: Colour, channel: usize) -> f64 {
    let alpha = f64::from(colour[ALPHA]);
    if channel == ALPHA { alpha } else { f64::from(colour[channel]) * alpha / 255.0 }
}

fn pixels_in(members: &[(Colour, u32)]) -> f64 {
    members.iter().map(|(_, count)| f64::from(*count)).sum()
}
