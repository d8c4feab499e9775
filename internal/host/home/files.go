package home

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/BurntSushi/toml"

	"github.com/ctconf/ct/internal/host/textfile"
)

const (
	// version is that of every file here.
	version = 1

	maxFileSize = 64 << 10
)

// WritePrivate replaces a file with one that only its owner can read. A reader,
// or a crash, sees the old contents or the new, never a part.
func WritePrivate(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return Replace(path, data, 0o600)
}

// Replace is like [WritePrivate], for any mode and a folder that exists.
func Replace(path string, data []byte, mode os.FileMode) error {
	temp, err := os.CreateTemp(filepath.Dir(path), ".ct-*")
	if err != nil {
		return textfile.InFile(path, err)
	}
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		os.Remove(temp.Name())
		return textfile.InFile(path, err)
	}
	return nil
}

// readTOML decodes a file into the struct that into points to. A file that
// states no version has the first.
func readTOML[T any](path string, into *T) error {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return err
	}
	var header struct{ Version int }
	if _, err := toml.Decode(text, &header); err == nil && header.Version > version {
		return fmt.Errorf("%s: has version %d and this ct reads version %d: update ct", path, header.Version, version)
	}
	meta, err := toml.Decode(text, into)
	if fault, ok := errors.AsType[toml.ParseError](err); ok {
		return &textfile.Error{Path: path, Line: fault.Position.Line, Cause: fault.Message + `; lines look like name = "value"`}
	}
	if err != nil {
		return textfile.InFile(path, err)
	}
	for _, key := range meta.Undecoded() {
		if key.String() != "version" {
			return fmt.Errorf("%s: %w %q", path, errUnknownSetting, key.String())
		}
	}
	return nil
}

var errUnknownSetting = errors.New("unknown setting")
