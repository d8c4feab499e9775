package wav

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func record(t *testing.T, open func(string, int) (*Recorder, error), path string, pcm []int16) *Recorder {
	t.Helper()
	r, err := open(path, 8000)
	check(t, err)
	t.Cleanup(func() { r.Close() })
	check(t, r.Write(pcm))
	return r
}

func age(t *testing.T, path string, by time.Duration) {
	t.Helper()
	check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-by)))
}

func TestOtherProgramsReadAGrowingRecording(t *testing.T) {
	path := save(t, bytes.Repeat([]byte("an older file"), 9999))
	r := record(t, Create, path, nil)
	for end := 500; end <= 1000; end += 500 {
		check(t, r.Write(tone[end-500:end]))
		for _, raw := range [][]byte{
			soundtest.Pipe(t, nil, "sox", path, "-r", "8000", "-t", "s16", "-L", "-"),
			soundtest.Pipe(t, nil, "ffmpeg -i", path, "-f", "s16le", "-"),
		} {
			if got := soundtest.Samples(raw); !slices.Equal(got, tone[:end]) {
				t.Errorf("read %d samples, want %d equal ones", len(got), end)
			}
		}
	}
}

func TestAppendAfterACrash(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new.wav")
	r := record(t, Append, path, tone[:100])
	// The crash came in the middle of a sample, before the header was written.
	_, err := r.file.WriteAt(soundtest.Bytes(tone[100:151])[:101], dataOffset+r.size)
	check(t, err)
	expect(t, path, tone[:100])

	age(t, path, time.Hour)
	record(t, Append, path, tone[150:200])
	expect(t, path, tone[:200])
}

func TestAppendKeepsToRealTime(t *testing.T) {
	path := save(t, nil)
	record(t, Create, path, tone[:100])
	start := time.Now()
	age(t, path, 2*time.Second)
	record(t, Append, path, tone[:100])
	longest := 2.1 + time.Since(start).Seconds()

	got, _, err := load(path)
	check(t, err)
	pause := len(got) - 200
	if pause < 2*8000 || float64(pause) > longest*8000 {
		t.Fatalf("a pause of 2 s became %d samples", pause)
	}
	expect(t, path, slices.Concat(tone[:100], make([]int16, pause), tone[:100]))
}

func TestAppendLeavesOtherFilesAlone(t *testing.T) {
	own, err := os.ReadFile(record(t, Create, save(t, nil), tone[:4]).path)
	check(t, err)
	for name, file := range map[string][]byte{
		"text":            []byte("minutes"),
		"another rate":    riff(format(tagInteger, 1, 16000, 16), chunk("data", 2, []byte{1, 2})),
		"tags were added": riff(own[riffHeader:], chunk("LIST", 4, []byte("INFO"))),
	} {
		path := save(t, file)
		_, err := Append(path, 8000)
		if after, _ := os.ReadFile(path); err == nil || !bytes.Equal(after, file) {
			t.Errorf("%s: error %v, and the file is now %q", name, err, after)
		}
	}
}

type smallDisk struct {
	storage
	limit int64
}

func (d *smallDisk) WriteAt(p []byte, offset int64) (int, error) {
	n, err := d.storage.WriteAt(p[:min(int64(len(p)), d.limit-offset)], offset)
	if err == nil && n < len(p) {
		err = syscall.ENOSPC
	}
	return n, err
}

func TestFullDiskKeepsTheRecording(t *testing.T) {
	path := save(t, nil)
	r := record(t, Create, path, tone[:100])
	disk := &smallDisk{r.file, dataOffset + 251}
	r.file = disk
	if err := r.Write(tone[100:200]); !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), path) {
		t.Fatalf("got %v", err)
	}
	expect(t, path, tone[:100])

	disk.limit = 1 << 20
	check(t, r.Write(tone[100:200]))
	expect(t, path, tone[:200])
}

func TestRecordingGoesOnPast4GB(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files are not sparse, so this would write 4 GB")
	}
	const before = 1<<32 - 1000 // bytes of data
	path := save(t, nil)
	record(t, Create, path, nil)
	check(t, os.Truncate(path, dataOffset+before))
	for part := range slices.Chunk(tone[:1200], 400) {
		age(t, path, time.Hour)
		record(t, Append, path, part)
	}

	r, err := Open(path)
	check(t, err)
	defer r.Close()
	r.next = before
	got := make([]int16, 2000)
	if n, err := r.Read(got); err != nil && err != io.EOF || !slices.Equal(got[:n], tone[:1200]) {
		t.Errorf("the end has %d samples: %v", n, err)
	}
	tail := soundtest.Samples(soundtest.Pipe(t, nil, "ffmpeg -ss 268435 -i", path, "-f", "s16le", "-"))
	if len(tail) < 1200 || !slices.Equal(tail[len(tail)-1200:], tone[:1200]) {
		t.Errorf("ffmpeg does not read to the end: %d samples", len(tail))
	}
}

func TestUnwritablePlacesSayWhy(t *testing.T) {
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "no", "such.wav"): "choose a folder",
		t.TempDir(): "not a regular file",
	} {
		if _, err := Create(path, 8000); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWriteAllocatesNothing(t *testing.T) {
	r := record(t, Create, save(t, nil), tone[:160])
	if n := testing.AllocsPerRun(10, func() { r.Write(tone[:160]) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
