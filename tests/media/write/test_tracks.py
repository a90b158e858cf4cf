"""Sound, subtitles, chapters, attachments and tags."""

import av
import pytest
from PIL import Image

from tests.clips import beep, beep_times, enlarge, ffmpeg, make_clip, probe, times_of

CUES = "1\n00:00:00,100 --> 00:00:00,300\nfirst <i>é</i>\n\n2\n00:00:00,500 --> 00:00:00,900\nsecond\n"
CHAPTERS = ";FFMETADATA1\ntitle=Summer\nSOURCE=tape 4\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={start + 500}\ntitle=Part {start}\n" for start in (0, 500)
)


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rich")
    clip = make_clip(folder / "a.mkv", 25, sound=("pcm_s16le", beep(1, 0.5), 0))
    (folder / "a.srt").write_text(CUES, encoding="utf-8")
    (folder / "a.txt").write_text(CHAPTERS)
    (folder / "font.ttf").write_bytes(b"a font")
    Image.new("RGB", (16, 16), "red").save(folder / "cover.png")
    ffmpeg(
        *("-i", clip, "-i", folder / "a.srt", "-i", folder / "a.txt", "-map_metadata 2 -map_chapters 2"),
        "-map 0:v -map 0:a -map 0:a -map 1 -map 1 -c:v copy -c:a:0 ac3 -c:a:1 pcm_s16le -c:s:0 srt -c:s:1 ass",
        "-metadata:s:1 language=deu -metadata:s:2 language=fra -metadata:s:2 title=Commentary",
        "-metadata:s:3 language=eng -metadata:s:4 language=spa -disposition:1 default -disposition:2 comment",
        *("-disposition:3 0 -disposition:4 forced", "-attach", folder / "font.ttf", "-attach", folder / "cover.png"),
        *("-metadata:s:5 mimetype=font/ttf -metadata:s:6 mimetype=image/png", folder / "rich.mkv"),
    )
    return folder / "rich.mkv"


def described(path):
    return [
        (each.get("codec_name"), tags.get("language"), tags.get("title"), tags.get("filename"), each["disposition"])
        for each in probe(path)["streams"]
        for tags in [each.get("tags", {})]
    ]


def payloads(path, index):
    with av.open(str(path)) as file:
        return [bytes(packet) for packet in file.demux(file.streams[index])]


def chapters(path):
    return [(round(float(each["start_time"]), 1), each["tags"]["title"]) for each in probe(path)["chapters"]]


def test_mkv_keeps_everything(rich, tmp_path):
    result = tmp_path / "b.mkv"
    assert not enlarge(rich, result, segment_frames=10)
    assert described(result) == described(rich)
    assert all(payloads(result, index) == payloads(rich, index) for index in (1, 2, 3, 4, 6))
    assert chapters(result) == [(0, "Part 0"), (0.5, "Part 500")]
    assert probe(result)["format"]["tags"].items() >= {"title": "Summer", "SOURCE": "tape 4"}.items()
    with av.open(str(result)) as file:
        assert file.streams[5].data == b"a font"


@pytest.mark.parametrize(
    ("extension", "codecs", "dropped"),
    [
        ("mp4", "h264 ac3 aac mov_text mov_text bin_data png", ["1 attachment"]),
        ("mov", "h264 ac3 pcm_s16le mov_text mov_text bin_data", ["cover art", "1 attachment"]),
        ("webm", "vp9 opus opus webvtt webvtt", ["cover art", "1 attachment"]),
        ("avi", "h264 ac3 pcm_s16le", ["subtitle track 3 (subrip, eng)", "chapters"]),
        ("gif", "gif", ["sound track 1 (ac3, deu)"]),
    ],
)
def test_other_containers_convert_or_warn(rich, tmp_path, extension, codecs, dropped):
    result, heard = tmp_path / f"b.{extension}", []
    notices = enlarge(rich, result, progress=lambda *counts: heard.append(counts))
    streams = described(result)
    assert sorted(stream[0] for stream in streams) == sorted(codecs.split())
    (warning,) = (line for line in notices.splitlines() if "dropped" in line)
    assert all(name in warning for name in dropped)
    assert (heard[0], heard[-1]) == ((0, 25), (25, 25))
    if extension in ("mp4", "mov", "webm"):
        assert [stream[1] for stream in streams[1:5]] == ["ger" if extension == "mov" else "deu", "fra", "eng", "spa"]
        assert chapters(result) == chapters(rich)
        assert probe(result)["format"]["tags"]["title"] == "Summer"
        cues = ffmpeg("-i", result, "-map 0:s:0 -f srt -").decode()
        assert "first <i>é</i>" in cues
        assert "00:00:00,5" in cues and "--> 00:00:00,9" in cues


def test_mp4_goes_back_to_mkv(rich, tmp_path):
    enlarge(rich, tmp_path / "b.mp4", 1)
    assert "dropped" not in enlarge(tmp_path / "b.mp4", tmp_path / "c.mkv", 1)
    streams = described(tmp_path / "c.mkv")
    assert [stream[0] for stream in streams] == ["h264", "ac3", "aac", "ass", "ass", "png"]
    assert streams[2][2] == "Commentary"
    assert "second" in ffmpeg("-i", tmp_path / "c.mkv", "-map 0:s:0 -f srt -").decode()


def test_sound_keeps_its_packets_and_the_picture_its_times_between_mp4_and_mkv(tmp_path):
    source = make_clip(tmp_path / "a.mp4", 10, sound=("aac", beep(0.4, 0.2), 0))
    enlarge(source, tmp_path / "b.mkv", 1)
    enlarge(tmp_path / "b.mkv", tmp_path / "c.mp4", 1)
    assert times_of(source) == times_of(tmp_path / "b.mkv") == times_of(tmp_path / "c.mp4")
    assert payloads(source, 1) == payloads(tmp_path / "c.mp4", 1)
    with av.open(str(tmp_path / "c.mp4")) as file:
        assert {packet.duration for packet in list(file.demux(audio=0))[1:-2]} == {1024}


def test_sound_packets_shorter_than_a_tick_do_not_drift(tmp_path):
    clip = make_clip(tmp_path / "clip.mkv", 10, sound=("pcm_s16le", beep(0.4, 0.3), 0))
    ffmpeg("-i", clip, "-c:v copy -af asetnsamples=32 -c:a pcm_s16le", tmp_path / "a.mkv")
    enlarge(tmp_path / "a.mkv", tmp_path / "b.mkv", 1)
    assert beep_times(tmp_path / "b.mkv") == [pytest.approx(0.3, abs=0.005)]


def test_dvd_subtitles_keep_the_size_that_they_were_drawn_for(tmp_path):
    with av.open(str(make_clip(tmp_path / "clip.mkv"))) as old, av.open(str(tmp_path / "a.mkv"), "w") as new:
        video, cue = new.add_stream_from_template(old.streams[0]), av.Packet(b"a bitmap")
        cue.stream = new.add_mux_stream("dvd_subtitle")
        cue.pts = cue.dts = 100
        for packet in list(old.demux())[:-1]:
            packet.stream = video
            new.mux(packet)
        new.mux(cue)
    assert "subtitle track 1 (dvd_subtitle)" in enlarge(tmp_path / "a.mkv", tmp_path / "b.webm")
    assert "(dvd_subtitle) is drawn for the uncropped" in enlarge(
        tmp_path / "a.mkv", tmp_path / "c.mkv", crop="48x16+0+8"
    )
    assert not enlarge(tmp_path / "a.mkv", tmp_path / "b.mkv")
    assert payloads(tmp_path / "b.mkv", 1)[0] == b"a bitmap"
    assert b"size: 48x32" in (tmp_path / "b.mkv").read_bytes()


def test_tags_that_are_not_utf8_are_carried(tmp_path):
    source = make_clip(tmp_path / "a.mkv", 2, prepare=lambda stream: stream.metadata.update(title="caf?!"))
    source.write_bytes(source.read_bytes().replace(b"caf?!", b"caf\xe9!"))
    assert not enlarge(source, tmp_path / "b.mkv")
    assert b"caf\xe9!" in (tmp_path / "b.mkv").read_bytes()


@pytest.mark.parametrize(("extension", "key"), [("mp4", "creation_time"), ("mkv", "creation_time"), ("avi", "date")])
def test_a_tapes_date_reaches_the_output(tmp_path, extension, key):
    ffmpeg("-f lavfi -i color=s=720x576 -frames:v 1 -metadata creation_time=2003-04-05T06:07:08Z", tmp_path / "a.dv")
    enlarge(tmp_path / "a.dv", tmp_path / f"b.{extension}", 1, deinterlace="off")
    assert probe(tmp_path / f"b.{extension}")["format"]["tags"][key].startswith("2003-04-05")


def test_a_cut_moves_subtitles_and_chapters(rich, tmp_path):
    enlarge(rich, tmp_path / "b.mkv", start=0.6, duration=0.2)
    assert chapters(tmp_path / "b.mkv") == [(0, "Part 500")]
    with av.open(str(tmp_path / "b.mkv")) as file:
        cues = [(bytes(cue), cue.pts, cue.duration) for cue in file.demux(subtitles=0) if cue.size]
    assert cues == [(b"second", pytest.approx(0, abs=40), pytest.approx(200, abs=1))]


@pytest.mark.parametrize("extension", ["mp4", "mkv", "webm", "avi"])
@pytest.mark.parametrize(
    ("name", "sound"),
    [
        ("a.avi", "-c:a adpcm_ima_wav -ar 11025"),
        ("a.wmv", "-c:a wmav2 -ar 44100"),
        ("a.vob", "-c:a pcm_dvd -ac 2"),
        ("a.ts", "-c:a aac"),
        ("a.mov", "-c:a pcm_s24le -ac 6 -ar 96000"),
        ("a.flv", "-c:a nellymoser -ar 22050"),
    ],
)
def test_unusual_sound_is_carried(tmp_path, name, sound, extension):
    clip = make_clip(tmp_path / "clip.mkv", 10, sound=("pcm_s16le", 1.9 * beep(0.4, 0.2), 0))
    ffmpeg("-i", clip, sound, tmp_path / name)
    assert "dropped" not in enlarge(tmp_path / name, tmp_path / f"b.{extension}", 1)
    assert probe(tmp_path / f"b.{extension}")["streams"][1]["channels"] == int(sound.partition("-ac ")[2][:1] or 1)
    if "-ac 6" not in sound:  # its tone is not in the first channel
        assert beep_times(tmp_path / f"b.{extension}") == [pytest.approx(0.2, abs=0.06)]
