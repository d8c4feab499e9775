// Package wav reads WAV files as ordinary programs write them, and records to one that is valid at
// every moment.
package wav

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
)

// readAhead, in bytes, makes one system call serve many packets.
const readAhead = 32 << 10

// A Reader streams a WAV file as mono 16-bit samples, in fixed memory. It takes integer samples of
// 8 to 32 bits, floats, A-law and µ-law, at any rate, and mixes the channels down.
type Reader struct {
	header
	file   *os.File
	next   int64  // bytes of data that have been fetched
	buffer []byte // a whole number of frames
	unread []byte // of buffer
}

// Open opens a WAV file that holds at least one sample.
func Open(path string) (*Reader, error) {
	// Opening a named pipe would wait for its writer, so look first.
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("cannot play %s: %w; check the path", path, cause(err))
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot play %s: it is not a regular file; give a WAV file, or pipe raw samples to `--in -`", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot play %s: %w; check its permissions", path, cause(err))
	}
	h, err := readHeader(file, info.Size())
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("cannot play %s: %w; give another file, or convert it with `ffmpeg -i FILE out.wav`", path, cause(err))
	}
	return &Reader{header: h, file: file, buffer: make([]byte, readAhead-readAhead%h.frameBytes())}, nil
}

// Rate returns the sample rate in Hz.
func (r *Reader) Rate() int { return r.rate }

// Read fills pcm, or as much of it as the file has left. After that it returns 0 and io.EOF.
func (r *Reader) Read(pcm []int16) (int, error) {
	for i := range pcm {
		if len(r.unread) == 0 {
			if err := r.fetch(); err == io.EOF && i > 0 {
				return i, nil
			} else if err != nil {
				return i, err
			}
		}
		sum := 0.0
		for range r.channels {
			sum += r.sample(r.unread)
			r.unread = r.unread[r.width:]
		}
		pcm[i] = clip(sum / float64(r.channels))
	}
	return len(pcm), nil
}

func (r *Reader) fetch() error {
	if r.next == r.size {
		return io.EOF
	}
	data := r.buffer[:min(int64(len(r.buffer)), r.size-r.next)]
	if _, err := r.file.ReadAt(data, r.start+r.next); err == io.EOF {
		return fmt.Errorf("cannot go on playing %s: it was cut short while it played", r.file.Name())
	} else if err != nil {
		return fmt.Errorf("cannot go on playing %s: %w", r.file.Name(), cause(err))
	}
	r.unread = data
	r.next += int64(len(data))
	return nil
}

// Rewind goes back to the first sample.
func (r *Reader) Rewind() { r.next, r.unread = 0, nil }

// Close closes the file.
func (r *Reader) Close() error { return r.file.Close() }

// clip copes with float files, which may hold values past full scale, or no number at all.
func clip(x float64) int16 {
	if math.IsNaN(x) {
		return 0
	}
	return int16(math.Round(min(max(x, math.MinInt16), math.MaxInt16)))
}

// cause strips the operation and the path, which the messages here give in their own words.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
