package rtpmedia

import (
	"fmt"
	"os"

	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

// recording outlives a full disk: the conference matters more than its record,
// and space may be freed.
type recording struct {
	file    *wav.Recorder
	path    string
	notice  func(string)
	failing bool
	failed  bool // ever
}

func openRecording(config AudioConfig, notice func(string)) (*recording, error) {
	if sameFile(config.In, config.Out) {
		return nil, fmt.Errorf("recording to %s would destroy the input; record to another file", config.Out)
	}
	open := wav.Create
	if config.Append {
		open = wav.Append
	}
	file, err := open(config.Out, config.Rate)
	return &recording{file: file, path: config.Out, notice: notice}, err
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (r *recording) write(pcm []int16) error {
	err := r.file.Write(pcm)
	if err != nil && !r.failing {
		r.failed = true
		r.notice(err.Error())
	}
	r.failing = err != nil
	return nil
}

// Close fails if any sound could not be written; a notice has given the cause.
func (r *recording) Close() error {
	err := r.file.Close()
	if r.failed {
		return fmt.Errorf("part of the sound is missing from %s, because it could not be written", r.path)
	}
	return err
}
