package wav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

const (
	sampleBytes = 2

	// A recording has the plainest header there is, which every program reads.
	formatOffset   = 8 // from here to the data's size, the header never changes
	dataSizeOffset = 40
	dataOffset     = 44

	// maxPause is the longest break that Append fills with silence. A longer one was no restart.
	maxPause = time.Minute
)

// ErrForeign is why Append refuses a file that it could write to.
var ErrForeign = errors.New("it is not a recording that ct made at this rate")

// storage is the part of a file that a Recorder needs. Tests make it run out of space.
type storage interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
}

// A Recorder writes mono 16-bit samples to a WAV file. The header is brought up to date after each
// write, so the file can be read while it grows, and after a crash.
//
// A header cannot count past 4 GB, which is 12 hours at 48 kHz. The recording then goes on with its
// length marked as unknown, as in a WAV stream, and readers take the length of the file.
type Recorder struct {
	file   storage
	path   string
	rate   int
	size   int64 // bytes of data
	buffer []byte
}

// Create starts a recording at a rate in Hz, and replaces any file at path.
func Create(path string, rate int) (*Recorder, error) {
	file, err := openRecording(path, os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	return resume(&Recorder{file: file, path: path, rate: rate})
}

// Append goes on with a recording that Create started, or starts one if there is none. Silence
// stands for the time since the last write, up to a minute, so that the recording keeps to real
// time across a restart. Any other file is refused and left as it is.
func Append(path string, rate int) (*Recorder, error) {
	file, err := openRecording(path, 0)
	if err != nil {
		return nil, err
	}
	r := &Recorder{file: file, path: path, rate: rate}
	if err := r.findEnd(file); err != nil {
		file.Close()
		return nil, fmt.Errorf("cannot go on recording to %s: %w; record to another file", path, cause(err))
	}
	return resume(r)
}

func openRecording(path string, flag int) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot record to %s: it is not a regular file; name a file, or take raw samples from `--out -`", path)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|flag, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot record to %s: %w; choose a folder that you can write to", path, cause(err))
	}
	return file, nil
}

// findEnd goes by the length of the file, because a crash may have come between data and header.
func (r *Recorder) findEnd(file *os.File) error {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return err
	}
	var found [dataOffset]byte
	if _, err := file.ReadAt(found[:], 0); err != nil && err != io.EOF {
		return err
	}
	// Chunks after the data would count in the first size and not in the second.
	sizes := binary.LittleEndian.Uint32(found[4:]) - binary.LittleEndian.Uint32(found[dataSizeOffset:])
	if !bytes.Equal(found[formatOffset:dataSizeOffset], r.header()[formatOffset:dataSizeOffset]) ||
		sizes != 0 && sizes != dataOffset-chunkHeader {
		return ErrForeign
	}
	samples := max(0, info.Size()-dataOffset) / sampleBytes
	if pause := time.Since(info.ModTime()); 0 < pause && pause <= maxPause {
		samples += int64(pause.Seconds() * float64(r.rate))
	}
	r.size = samples * sampleBytes
	return nil
}

func resume(r *Recorder) (*Recorder, error) {
	if err := errors.Join(r.file.Truncate(dataOffset+r.size), r.writeHeader()); err != nil {
		r.file.Close()
		return nil, fmt.Errorf("cannot record to %s: %w; free some space or choose another disk", r.path, cause(err))
	}
	return r, nil
}

// Write adds samples. If it fails, the file keeps all that came before, and a later Write may
// succeed.
func (r *Recorder) Write(pcm []int16) error {
	r.buffer = r.buffer[:0]
	for _, s := range pcm {
		r.buffer = binary.LittleEndian.AppendUint16(r.buffer, uint16(s))
	}
	_, err := r.file.WriteAt(r.buffer, dataOffset+r.size)
	if err == nil {
		r.size += int64(len(r.buffer))
		err = r.writeHeader()
	} else {
		// Readers go by the header, so no harm is done if the stray bytes cannot be cut off.
		_ = r.file.Truncate(dataOffset + r.size)
	}
	if err != nil {
		return fmt.Errorf("cannot go on recording to %s: %w; what was recorded is kept, so free some space on its disk", r.path, cause(err))
	}
	return nil
}

// Close ends the recording.
func (r *Recorder) Close() error { return r.file.Close() }

func (r *Recorder) writeHeader() error {
	_, err := r.file.WriteAt(r.header(), 0)
	return err
}

// header is valid until the next use of the buffer.
func (r *Recorder) header() []byte {
	riffSize, dataSize := r.size+dataOffset-chunkHeader, r.size
	if riffSize > unknownSize {
		riffSize, dataSize = unknownSize, unknownSize
	}
	le := binary.LittleEndian
	b := le.AppendUint32(append(r.buffer[:0], "RIFF"...), uint32(riffSize))
	b = le.AppendUint32(append(b, "WAVEfmt "...), 16)
	b = le.AppendUint16(b, tagInteger)
	b = le.AppendUint16(b, 1) // channels
	b = le.AppendUint32(b, uint32(r.rate))
	b = le.AppendUint32(b, uint32(r.rate*sampleBytes))
	b = le.AppendUint16(b, sampleBytes)
	b = le.AppendUint16(b, 8*sampleBytes)
	r.buffer = le.AppendUint32(append(b, "data"...), uint32(dataSize))
	return r.buffer
}
