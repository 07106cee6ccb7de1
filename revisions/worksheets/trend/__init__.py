"""An annual rate for indemnity and one for medical, or Goddard's factors by industry group."""
