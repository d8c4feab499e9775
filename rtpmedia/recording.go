package rtpmedia

import (
	"fmt"
	"os"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

// recording outlives a full disk: the conference matters more than its record,
// and space may be freed.
type recording struct {
	file   *wav.Recorder
	path   string
	report func(health.Change)
	failed bool // ever
}

func openRecording(config AudioConfig, report func(health.Change)) (*recording, error) {
	if sameFile(config.In, config.Out) {
		return nil, fmt.Errorf("recording to %s would destroy the input; record to another file", config.Out)
	}
	open := wav.Create
	if config.Append {
		open = wav.Append
	}
	file, err := open(config.Out, config.Rate)
	return &recording{file: file, path: config.Out, report: report}, err
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (r *recording) write(pcm []int16) error {
	if err := r.file.Write(pcm); err != nil {
		r.failed = true
		r.report(health.Failed("recording", "", err))
	} else {
		r.report(health.Cleared("recording", "The recording goes on, with a gap."))
	}
	return nil
}

// Close fails if any sound could not be written; a condition has given the cause.
func (r *recording) Close() error {
	err := r.file.Close()
	if r.failed {
		return fmt.Errorf("part of the sound is missing from %s, because it could not be written", r.path)
	}
	return err
}
