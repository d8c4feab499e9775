package wav

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

var tone = soundtest.Tone(440, 20000, 22050, 20001)

// load returns all the samples of a WAV file, and their rate.
func load(path string) (pcm []int16, rate int, err error) {
	r, err := Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer r.Close()
	pcm = make([]int16, r.size/int64(r.frameBytes()))
	n, err := r.Read(pcm)
	return pcm[:n], r.rate, err
}

func save(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sound.wav")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func expect(t *testing.T, path string, want []int16) {
	t.Helper()
	if got, _, err := load(path); err != nil || !slices.Equal(got, want) {
		t.Fatalf("read %d samples, want %d equal ones: %v", len(got), len(want), err)
	}
}

func chunk(id string, size uint32, body []byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(id), size), body...)
}

func riff(chunks ...[]byte) []byte {
	body := append([]byte("WAVE"), slices.Concat(chunks...)...)
	return chunk("RIFF", uint32(len(body)), body)
}

func format(tag, channels uint16, rate uint32, bits uint16) []byte {
	body, _ := binary.Append(nil, binary.LittleEndian, []uint16{tag, channels, uint16(rate), uint16(rate >> 16), 0, 0, 0, bits})
	return chunk("fmt ", 16, body)
}

var mono = format(tagInteger, 1, 8000, 16)

func TestFilesFromOtherPrograms(t *testing.T) {
	const (
		ffmpeg = "ffmpeg -y -f s16le -ar 22050 -i - -metadata title=odd -f wav "
		sox    = "sox -D -t s16 -L -r 22050 - -t wav "
		exact  = 200
	)
	for command, minSNR := range map[string]float64{
		ffmpeg + "-":                      exact, // size 0xFFFFFFFF, and a LIST chunk
		ffmpeg + "-c pcm_s24le FILE":      exact, // extensible
		ffmpeg + "-c pcm_f32le FILE":      exact,
		ffmpeg + "-rf64 always FILE":      exact,
		ffmpeg + "-write_peak on FILE":    exact, // a chunk after the data
		sox + "-":                         exact, // size 0x7FFFF000
		sox + "-b 24 -c 6 -":              exact,
		sox + "-b 32 -c 2 FILE":           exact,
		sox + "-b 64 -e floating-point -": exact,
		sox + "-B FILE":                   exact,
		sox + "-b 8 -e unsigned FILE":     40,
		sox + "-e u-law FILE":             35,
		sox + "-e a-law FILE":             35,
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			var path string
			if start, toFile := strings.CutSuffix(command, "FILE"); toFile {
				path = save(t, nil)
				soundtest.Pipe(t, soundtest.Bytes(tone), start, path)
			} else {
				path = save(t, soundtest.Pipe(t, soundtest.Bytes(tone), command))
			}
			got, rate, err := load(path)
			if snr := soundtest.SNR(tone, got, 0); err != nil || rate != 22050 || len(got) != len(tone) || snr < minSNR {
				t.Errorf("%d samples at %d Hz, SNR %.0f dB: %v", len(got), rate, snr, err)
			}
		})
	}
}

func TestOddButUsableFiles(t *testing.T) {
	want := []int16{1, -2, 3}
	data := soundtest.Bytes(want)
	for name, file := range map[string][]byte{
		"padded chunk":      riff(chunk("junk", 3, []byte{1, 2, 3, 0}), mono, chunk("data", 6, data)),
		"format last":       riff(chunk("data", 6, data), mono),
		"cut in a sample":   riff(mono, chunk("data", 1000, append(data, 9))),
		"size never filled": append(riff(mono, chunk("data", 0, nil)), data...),
		"unlike channels":   riff(format(tagInteger, 2, 8000, 16), chunk("data", 12, soundtest.Bytes([]int16{2, 0, -32768, 32764, 3, 3}))),
	} {
		t.Run(name, func(t *testing.T) { expect(t, save(t, file), want) })
	}
}

func TestWildFloatsAreClipped(t *testing.T) {
	data, _ := binary.Append(nil, binary.LittleEndian, []float64{1, -7, math.Inf(1), math.NaN()})
	expect(t, save(t, riff(format(tagFloat, 1, 8000, 64), chunk("data", 32, data))), []int16{32767, -32768, 32767, 0})
}

func TestUnusableFilesSayWhy(t *testing.T) {
	data := chunk("data", 2, []byte{0, 0})
	for _, c := range []struct{ path, want string }{
		{filepath.Join(t.TempDir(), "missing.wav"), "check the path"},
		{t.TempDir(), "not a regular file"},
		{save(t, nil), "not a WAV file"},
		{save(t, []byte("ID3\x04 an MP3 file by another name")), "not a WAV file"},
		{save(t, riff(mono)), "cut short"},
		{save(t, riff(mono)[:25]), "cut short"},
		{save(t, riff(make([]byte, 1<<20))), "damaged"},
		{save(t, riff(mono, chunk("data", 0, nil), chunk("LIST", 4, []byte("INFO")))), "no sound"},
		{save(t, riff(format(0x11, 1, 8000, 4), data)), "tag 0x11"},
		{save(t, riff(format(tagInteger, 0, 8000, 16), data)), "0 channels"},
		{save(t, riff(format(tagInteger, 1, 0, 16), data)), "0 Hz"},
	} {
		if _, err := Open(c.path); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), c.path) {
			t.Errorf("got %v, want the path and %q", err, c.want)
		}
	}
}

func TestLoopingAllocatesNothing(t *testing.T) {
	r, err := Open(save(t, riff(mono, chunk("data", unknownSize, soundtest.Bytes(tone)))))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	got := make([]int16, len(tone)+1)
	allocations := testing.AllocsPerRun(3, func() {
		if n, err := r.Read(got); err != nil || !slices.Equal(got[:n], tone) {
			t.Errorf("read %d samples: %v", n, err)
		}
		if n, err := r.Read(got); n != 0 || err != io.EOF {
			t.Errorf("past the end: %d, %v", n, err)
		}
		r.Rewind()
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzHeader(f *testing.F) {
	f.Add(riff(mono, chunk("data", 2, []byte{1, 2})))
	f.Add(riff(chunk("ds64", 16, bytes.Repeat([]byte{0x7f}, 16)), format(tagFloat, 2, 48000, 32), chunk("data", unknownSize, make([]byte, 9))))
	f.Fuzz(func(t *testing.T, file []byte) {
		h, err := readHeader(bytes.NewReader(file), int64(len(file)))
		if err != nil {
			return
		}
		if h.size <= 0 || h.size%int64(h.frameBytes()) != 0 || h.start+h.size > int64(len(file)) {
			t.Fatalf("%+v in a file of %d bytes", h, len(file))
		}
		h.sample(file[h.start:][:h.width])
	})
}
