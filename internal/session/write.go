package session

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"github.com/ctconf/ct/internal/session/sdp"
)

// Version is that of new sessions. Readers skip a=ct-* lines that they do not
// know, so it changes only when an older ct would go wrong.
const Version = 2

// bundleLine is the bytes of bundle on a line: few enough that mail does not wrap it.
const bundleLine = 42

// Marshal returns the session's file. It holds the secret of a ticket, but not
// one that came from a passphrase.
func (s *Session) Marshal() []byte { return s.Description().Marshal() }

// Description returns the session as SDP.
func (s *Session) Description() *sdp.Description {
	d := &sdp.Description{
		Origin: sdp.Origin{ID: fmt.Sprint(binary.BigEndian.Uint64(s.ID[:]) >> 1)}, // many readers use an int64
		Title:  s.Title,
	}
	if !s.Plain() {
		d.Attributes = s.attributes()
	}
	protocol := "RTP/AVP"
	if s.Private() {
		protocol = "RTP/SAVP"
	}
	sets := 0
	add := func(kind string, stream *Stream) {
		if stream == nil {
			return
		}
		set := 0
		if len(stream.Duplicates) > 0 {
			sets++
			set = sets
		}
		for _, leg := range stream.Legs() {
			d.Media = append(d.Media, sdp.Media{
				Kind: kind, Host: leg.Group.Addr().String(), Port: leg.Group.Port(), TTL: s.TTL,
				Protocol: protocol, Formats: respelled(leg.Formats, registeredName),
				Filter: leg.Filter, DuplicateSet: set,
			})
		}
	}
	add("audio", s.Audio)
	add("video", s.Video)
	return d
}

func (s *Session) attributes() []sdp.Attribute {
	var list []sdp.Attribute
	add := func(wanted bool, name, value string) {
		if wanted {
			list = append(list, sdp.Attribute{Name: "ct-" + name, Value: value})
		}
	}
	add(true, "version", strconv.Itoa(s.Version))
	add(true, "id", s.ID.String())
	add(true, "creator", s.Creator)
	add(s.nonce != nil, "announce", hex.EncodeToString(s.nonce))
	add(s.Local, "local", "")
	add(s.Control.Addr().Is6(), "ttl", strconv.Itoa(s.TTL))
	add(true, "access", s.Access.String())
	add(s.passphraseCheck != nil, "passphrase-check", hex.EncodeToString(s.passphraseCheck))
	add(s.passphraseCheck == nil && s.Secret != nil, "secret", base64.StdEncoding.EncodeToString(s.Secret))
	for _, id := range s.Admitted {
		add(true, "admit", id)
	}
	add(s.Rate != 0, "rate", strconv.Itoa(s.Rate))
	add(s.Precedence != 0, "precedence", strconv.Itoa(s.Precedence))
	add(true, "policy", s.Policy.Name)
	add(true, "policy-hash", base64.StdEncoding.EncodeToString(s.Policy.Hash[:]))
	if s.Policy.Bundle != nil {
		for chunk := range slices.Chunk(deflate(s.Policy.Bundle), bundleLine) {
			add(true, "bundle", base64.StdEncoding.EncodeToString(chunk))
		}
	}
	return list
}

// deflate cannot fail: the level is valid and the buffer grows.
func deflate(data []byte) []byte {
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.BestCompression)
	w.Write(data)
	w.Close()
	return packed.Bytes()
}
