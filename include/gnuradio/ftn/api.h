// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_ftn_EXPORTS
#define FTN_API __GR_ATTR_EXPORT
#else
#define FTN_API __GR_ATTR_IMPORT
#endif
