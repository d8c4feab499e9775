package codec

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// From opus_defines.h.
const (
	opusApplicationVoIP = 2048
	opusSetBitrate      = 4002
	opusBufferTooSmall  = -2
)

// maxOpusPayload is more than any packet that fits a network's frames.
const maxOpusPayload = 9000

// libopus holds the addresses of the functions of the system's library. It is loaded at run time,
// so that the build needs no headers and ct runs without it.
type libopus struct {
	encoderSize, encoderInit, encoderControl, encode uintptr
	decoderSize, decoderInit, decode                 uintptr
}

var loadLibopus = sync.OnceValues(func() (*libopus, error) { return findLibopus(libopusFiles()) })

func findLibopus(files []string) (*libopus, error) {
	for _, file := range files {
		if symbol, err := openLibrary(file); err == nil {
			return bindLibopus(file, symbol)
		}
	}
	return nil, errors.New("libopus was not found")
}

func bindLibopus(file string, symbol func(name string) (uintptr, error)) (*libopus, error) {
	lib := new(libopus)
	for name, address := range map[string]*uintptr{
		"opus_encoder_get_size": &lib.encoderSize,
		"opus_encoder_init":     &lib.encoderInit,
		"opus_encoder_ctl":      &lib.encoderControl,
		"opus_encode":           &lib.encode,
		"opus_decoder_get_size": &lib.decoderSize,
		"opus_decoder_init":     &lib.decoderInit,
		"opus_decode":           &lib.decode,
	} {
		var err error
		if *address, err = symbol(name); err != nil {
			return nil, fmt.Errorf("%s lacks %s", file, name)
		}
	}
	return lib, nil
}

// An opusCoder is all the memory that libopus sees for one mono stream. It is on Go's heap, which
// does not move, and libopus keeps no pointer between calls, so there is nothing to free.
type opusCoder struct {
	lib     *libopus
	state   []uint64 // of this type for its alignment
	pcm     []int16
	payload []byte
	args    []uintptr // kept, because a fresh list would be allocated for each call
}

func (lib *libopus) newCoder(sizeFunction uintptr) *opusCoder {
	bytes := callC(sizeFunction, []uintptr{1})
	return &opusCoder{
		lib:     lib,
		state:   make([]uint64, bytes/8+1),
		pcm:     make([]int16, MaxSamples),
		payload: make([]byte, maxOpusPayload),
	}
}

// call calls a function whose first argument is the state.
func (c *opusCoder) call(function uintptr, args ...uintptr) int {
	c.args = append(append(c.args[:0], address(c.state)), args...)
	result := callC(function, c.args)
	runtime.KeepAlive(c)
	return result
}

func address[T uint64 | int16 | byte](s []T) uintptr { return uintptr(unsafe.Pointer(&s[0])) }

type opusEncoder struct{ *opusCoder }

func (lib *libopus) newEncoder() (Encoder, error) {
	c := lib.newCoder(lib.encoderSize)
	status := c.call(lib.encoderInit, opusRate, 1, opusApplicationVoIP)
	if status == 0 {
		// The function is variadic. Apple's ARM convention reads the value from the stack, where
		// the ninth argument goes; all others read it from the third.
		status = c.call(lib.encoderControl, opusSetBitrate, opusBitrate, 0, 0, 0, 0, 0, opusBitrate)
	}
	if status != 0 {
		return nil, fmt.Errorf("libopus cannot start an encoder (error %d): reinstall it", status)
	}
	return opusEncoder{c}, nil
}

func (e opusEncoder) Encode(payload []byte, pcm []int16) (int, error) {
	if len(pcm) > len(e.pcm) {
		return 0, errFrameSize
	}
	if len(payload) == 0 {
		return 0, ErrNoRoom
	}
	copy(e.pcm, pcm)
	n := e.call(e.lib.encode, address(e.pcm), uintptr(len(pcm)), address(e.payload), uintptr(min(len(payload), len(e.payload))))
	if n < 0 {
		return 0, opusError(n, errFrameSize)
	}
	return copy(payload, e.payload[:n]), nil
}

type opusDecoder struct{ *opusCoder }

func (lib *libopus) newDecoder() (Decoder, error) {
	c := lib.newCoder(lib.decoderSize)
	if status := c.call(lib.decoderInit, opusRate, 1); status != 0 {
		return nil, fmt.Errorf("libopus cannot start a decoder (error %d): reinstall it", status)
	}
	return opusDecoder{c}, nil
}

func (d opusDecoder) Decode(pcm []int16, payload []byte) (int, error) {
	// libopus would take an empty payload for a lost packet, and fill all of pcm.
	if len(payload) == 0 || len(payload) > len(d.payload) {
		return 0, errMalformed
	}
	copy(d.payload, payload)
	n := d.call(d.lib.decode, address(d.payload), uintptr(len(payload)), address(d.pcm), uintptr(min(len(pcm), len(d.pcm))), 0)
	if n < 0 {
		return 0, opusError(n, errMalformed)
	}
	return copy(pcm, d.pcm[:n]), nil
}

func opusError(status int, otherwise error) error {
	if status == opusBufferTooSmall {
		return ErrNoRoom
	}
	return otherwise
}

// callC calls a C function that returns an int.
func callC(function uintptr, args []uintptr) int {
	result, _, _ := purego.SyscallN(function, args...)
	return int(int32(result))
}
