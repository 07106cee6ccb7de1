from django.conf import settings
from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy

from . import views
from .access import allow, form_for
from .forms import SignInForm
from .roles import Ability

public = form_for(Ability.ANYONE)

urlpatterns = [
    path(
        "sign-in/",
        public(auth.LoginView.as_view(template_name="accounts/sign_in.html", form_class=SignInForm)),
        name="sign_in",
    ),
    path("sign-out/", allow(post=Ability.ANYONE)(auth.LogoutView.as_view()), name="sign_out"),
    path("password/", views.change_password, name="change_password"),
    path(
        "password/reset/",
        public(
            auth.PasswordResetView.as_view(
                template_name="accounts/forgotten.html",
                subject_template_name="accounts/reset_subject.txt",
                email_template_name="accounts/reset_mail.txt",
                success_url="?sent=1",
                extra_context={"mail_is_set": lambda: settings.MAIL_IS_SET},
            )
        ),
        name="password_reset",
    ),
    path(
        "password/reset/<uidb64>/<token>/",
        public(
            auth.PasswordResetConfirmView.as_view(
                template_name="accounts/reset.html", success_url=reverse_lazy("sign_in")
            )
        ),
        name="password_reset_confirm",
    ),
    path("join/<token>/", views.join, name="join"),
    path("people/", views.people, name="people"),
    path("people/invite/", views.invite, name="invite"),
    path("people/invitations/<int:pk>/withdraw/", views.withdraw_invitation, name="withdraw_invitation"),
    path("people/<int:pk>/", views.person, name="person"),
    path("people/<int:pk>/reset/", views.reset_link, name="reset_link"),
]
