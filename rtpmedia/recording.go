package rtpmedia

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

// steadyBlocks must be written in a row before a recording counts as mended, so
// that a disk that is nearly full is one fault. It also spaces attempts to open one.
const steadyBlocks = int(time.Second / block)

// gaps turns failures to write into a condition. The conference matters more
// than its record, and space may be freed.
type gaps struct {
	report func(health.Change)
	ever   bool
	wait   int // blocks until the condition is cleared
}

// note takes in the result of writing a block.
func (g *gaps) note(err error) {
	switch {
	case err != nil:
		if g.wait == 0 {
			g.report(health.Failed("recording", "", err))
		}
		g.ever, g.wait = true, steadyBlocks
	case g.wait > 0:
		if g.wait--; g.wait == 0 {
			g.report(health.Cleared("recording", "The recording goes on, with a gap."))
		}
	}
}

// recording is a WAV file that outlives a full disk.
type recording struct {
	file   *wav.Recorder // nil until it can be opened
	path   string
	rate   int
	blocks int
	gaps   gaps
}

func openRecording(config AudioConfig, report func(health.Change)) (_ *recording, err error) {
	if sameFile(config.In, config.Out) {
		return nil, fmt.Errorf("recording to %s would destroy the input; record to another file", config.Out)
	}
	r := &recording{path: config.Out, rate: config.Rate, gaps: gaps{report: report}}
	if !config.Append {
		r.file, err = wav.Create(r.path, r.rate)
		return r, err
	}
	// A tool that appends has been restarted in a meeting, which must go on.
	if r.file, err = wav.Append(r.path, r.rate); errors.Is(err, wav.ErrForeign) {
		return nil, err
	}
	r.gaps.note(err)
	return r, nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (r *recording) write(pcm []int16) error {
	if r.blocks++; r.file == nil && r.blocks%steadyBlocks == 0 {
		r.file, _ = wav.Append(r.path, r.rate) // the condition stands
	}
	if r.file != nil {
		r.gaps.note(r.file.Write(pcm))
	}
	return nil
}

// Close fails if any sound could not be written; a condition has given the cause.
func (r *recording) Close() (err error) {
	if r.file != nil {
		err = r.file.Close()
	}
	if r.gaps.ever {
		return fmt.Errorf("part of the sound is missing from %s, because it could not be written", r.path)
	}
	return err
}
