//! Opens the ZIP archives in which modelling tools keep their models, such as `.mdzip` and `.zargo`.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::decode::decode;

/// What all the members that are read may unpack to. The sizes that an archive claims count for nothing.
const MAX_UNPACKED_BYTES: u64 = 64 << 20;
/// How the names of the members that hold a model end. The rest are pictures and settings.
const MODEL_ENDINGS: [&str; 7] =
    [".xmi", ".mdxml", ".uml", ".xml", "uml_model.model", "uml_model.shared_model", ".emx"];

pub struct Member {
    pub name: String,
    pub text: String,
}

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// The members in XMI, with one that has a state machine first; or why there are none.
pub fn models(bytes: &[u8]) -> Result<Vec<Member>, String> {
    let damaged = |error: &dyn std::fmt::Display| format!("it is a ZIP archive that cannot be unpacked: {error}");
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let (mut members, mut room) = (Vec::new(), MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let name = archive.by_index_raw(index).map_err(|error| damaged(&error))?.name_raw().to_owned();
        let name = String::from_utf8_lossy(&name).rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        if name.starts_with("proxy.")
            || name.starts_with("._")
            || !MODEL_ENDINGS.iter().any(|it| name.to_lowercase().ends_with(it))
        {
            continue;
        }
        let (member, mut content) = (archive.by_index(index).map_err(|error| damaged(&error))?, Vec::new());
        member.take(room + 1).read_to_end(&mut content).map_err(|error| damaged(&error))?;
        let too_large = || format!("it unpacks to more than {} MiB", MAX_UNPACKED_BYTES >> 20);
        room = room.checked_sub(content.len() as u64).ok_or_else(too_large)?;
        let is_xmi = |text: &String| ["xmi:id", "xmi.id"].iter().any(|mark| text.contains(mark));
        members.extend(decode(&content).filter(is_xmi).map(|text| Member { name, text }));
    }
    members.sort_by_key(|member| !member.text.contains("StateMachine"));
    if members.is_empty() { Err("it is a ZIP archive with no model in XMI".into()) } else { Ok(members) }
}
