"""Measuring and showing a result: PSNR, SSIM, degradation, the preview page."""
